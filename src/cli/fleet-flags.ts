import { InvalidArgumentError, Option } from "commander";
import { type FleetOptions, MigrateError } from "../index.js";
import type { Flags } from "./flags.js";

function atLeastOne(value: string): number {
  if (/^[1-9]\d{0,8}$/.test(value)) return Number(value);
  throw new InvalidArgumentError("It must be a whole number of at least 1.");
}

export const fleetFlags = [
  new Option("--schemas <names>", "the schemas to work on (on MySQL, databases), as comma-separated names or patterns")
    .argParser((names, others?: string) => (others === undefined ? names : `${others},${names}`))
    .conflicts("schema"),
  new Option("-j, --jobs <n>", "how many targets (schemas or databases) to work on at once (default: 1)").argParser(
    atLeastOne,
  ),
  new Option("--fail-fast", "start no more targets after one has failed"),
  new Option("--canary <n>", "migrate this many targets first, and stop if one of them fails").argParser(atLeastOne),
].map((flag) => flag.helpGroup("Fleet (--schemas, or --database more than once):"));

/** Returns nothing if the command is for a single target. A list that a script has built may be a fleet of one. */
export function fleetOptions(flags: Flags): (FleetOptions & { database: undefined }) | undefined {
  const { schemas, databases = [], jobs, failFast, canary } = flags;
  const pace = { jobs, failFast, canary, database: undefined };
  const paced = Boolean(jobs || failFast || canary);
  if (databases.length > (paced || schemas !== undefined ? 0 : 1)) return { ...pace, schemas, databases };
  if (schemas !== undefined) return { ...pace, schemas };
  if (paced)
    throw new MigrateError(
      "USAGE",
      "--jobs, --fail-fast and --canary are for several targets. " +
        "Name the targets with --schemas, or with one --database each.",
    );
  return undefined;
}
