import { Option } from "commander";
import { MigrateError, type TestAndUpgradeOptions, testAndUpgrade } from "../../index.js";
import { plural } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { consentOf } from "../confirm.js";
import { databaseFlags, exclusionFlags, exclusionsOf, type Flags, timeoutFlags } from "../flags.js";
import { invoke, supervised } from "../invocation.js";
import { type ModuleFlags, moduleFlags, moduleOptions, shortParameter } from "../module-flags.js";
import { print, printJson } from "../output.js";
import { withJsonFailure } from "../run-report.js";

type OwnFlags = Pick<
  TestAndUpgradeOptions,
  "test" | "reference" | "file" | "ignoreRestoreErrors" | "skipBaselineCheck"
>;

/** As PUM 0.10 spells them. */
const OLD_FLAGS = new Map([
  ...["-pp", "--pg_service_prod"].map((old) => [old, "--database"] as const),
  ...["-pt", "--pg_service_test"].map((old) => [old, "--test"] as const),
  ...["-pc", "--pg_service_comp"].map((old) => [old, "--reference"] as const),
]);

/** Where production is named in the old way, -d leads the folders. */
function fromOldPum(argv: string[]): string[] {
  if (!argv.some((word) => OLD_FLAGS.get(word) === "--database")) return argv;
  if (argv.includes("-t") || argv.includes("--table")) {
    const advice = "Leave out -t, and record production's version once: migrate baseline VERSION FOLDERS -d PRODUCTION";
    throw new MigrateError(
      "USAGE",
      `-t names the history table of PUM 0.10, which this command neither reads nor writes. ${advice}`,
    );
  }
  const [folders, rest]: [string[], string[]] = [[], []];
  for (let at = 0; at < argv.length; at++) {
    const word = argv[at] ?? "";
    if (word === "-d" || word === "--dir") while (/^[^-]/.test(argv[at + 1] ?? "")) folders.push(argv[++at] ?? "");
    else rest.push(OLD_FLAGS.get(word) ?? word);
  }
  return [...folders, ...rest];
}

export const testAndUpgradeCommand: CliCommand = {
  name: "test-and-upgrade",
  operands: "[sources...]",
  summary: "upgrade a copy of the database, compare it with a reference, and only then upgrade the database",
  flags: [
    new Option("--test <url>", "an empty database in which to make and keep the copy (default: a scratch database)"),
    new Option("--reference <url>", "the database to compare with (default: one built from the migrations)"),
    new Option(
      "--scratch <url>",
      'where to create scratch (temporary) databases: a server URL, "local" to start a private server, ' +
        'or "pglite" (default: the server of --test, or else of --database)',
    ),
    new Option("-f, --file <file>", "keep the dump of the database in this file"),
    new Option("-x, --ignore-restore-errors", "continue even if parts of the database could not be copied"),
    new Option("--dry-run", "upgrade and compare the copy, and leave the database as it is"),
    new Option("--force", "do not ask for confirmation"),
    new Option(
      "--skip-baseline-check",
      "if versions older than the database's are unapplied, mark them as applied instead of stopping",
    ),
    ...[...exclusionFlags, ...timeoutFlags, ...moduleFlags, ...databaseFlags],
  ],
  rewrite: (argv) => shortParameter(fromOldPum(argv)).map((word) => OLD_FLAGS.get(word) ?? word),
  async run(flags: Flags & ModuleFlags & OwnFlags, sources) {
    const invocation = await invoke(flags, sources);
    const { test, reference, scratch, file, ignoreRestoreErrors, skipBaselineCheck, dryRun } = flags;
    const own: TestAndUpgradeOptions = {
      ...{ test, reference, scratch, file, ignoreRestoreErrors, skipBaselineCheck, dryRun },
      ...{ ...moduleOptions(flags), ...exclusionsOf(flags), ...consentOf(invocation, flags.force) },
    };
    const result = await withJsonFailure(flags, () =>
      supervised(invocation, (options) => testAndUpgrade({ ...options, ...own })),
    );
    if (flags.json) printJson(result);
    else if (dryRun) print("The rehearsal passed. Production was not changed.");
    else
      print(`The rehearsal passed, and production was upgraded with ${plural(result.migrations.length, "migration")}.`);
    return 0;
  },
};
