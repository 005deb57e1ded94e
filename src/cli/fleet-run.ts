import { WORDS } from "../events.js";
import { apply, type FleetOptions, type FleetResult, MigrateError, rollback } from "../index.js";
import { plural, printable } from "../text/phrases.js";
import { confirmDestruction } from "./confirm.js";
import type { Flags } from "./flags.js";
import {
  groupBy,
  outcomeOf,
  printFailures,
  printFleetJson,
  printSummary,
  someOf,
  targetNamer,
} from "./fleet-report.js";
import type { Invocation } from "./invocation.js";
import { colours, note, print, show } from "./output.js";
import { printPlan, withJsonFailure } from "./run-report.js";
import type { AnyRunOptions, RunName } from "./runs.js";
import { startRun } from "./start-run.js";

const FLEET_RUNS: Record<"apply" | "rollback", (options: FleetOptions) => Promise<FleetResult>> = { apply, rollback };
const VERBS = { apply: "apply", rollback: "roll back" };

/** Runs `apply` or `rollback` on many targets. Resolves to the exit code. */
export async function runOnFleet(
  name: RunName,
  options: AnyRunOptions & FleetOptions,
  flags: Flags,
  invocation: Invocation,
): Promise<number> {
  if (name !== "apply" && name !== "rollback") {
    throw new MigrateError(
      "USAGE",
      "--one cannot be used on several schemas or databases. Name the migration with --revision ID.",
    );
  }
  if (invocation.interactive && !options.dryRun && !(await confirm(name, options))) {
    note("Nothing was changed.");
    return 1;
  }
  if (options.missing && !options.dryRun && !invocation.interactive)
    await confirmDestruction(
      invocation,
      options.force,
      "Roll back the migrations whose files are gone, on every target?",
    );
  invocation.reporter.follow(options.dryRun ? "Planning" : WORDS[name].doing);
  const agreed = options.missing ? { ...options, force: true } : options;
  const end = await withJsonFailure(flags, () => outcomeOf(startRun<FleetResult>(name, agreed, invocation)));
  if (flags.json) printFleetJson(end);
  else {
    printPlans(end);
    const changed = options.dryRun ? `would ${VERBS[name]}` : WORDS[name].done.toLowerCase();
    printSummary(end, {
      shows: () => !flags.quiet,
      headings: ["MIGRATIONS"],
      cells: ({ migrations }) => [someOf(migrations.map(({ id }) => id))],
      verdict: ({ migrations }) => (migrations.length > 0 ? changed : "unchanged"),
    });
    const idle = !end.error && end.targets.every(({ migrations }) => migrations.length === 0);
    if (idle && name === "rollback" && !options.missing && options.count !== -1 && !options.revision && !options.ids) {
      note(
        "On several targets, rollback selects the project's last migration files, and no target has those applied. " +
          "To go further back, pass --revision or --count.",
      );
    }
  }
  printFailures(end);
  if (end.error && !options.dryRun)
    note("The work that succeeded is kept. To continue with the rest, run the same command again.");
  return end.error ? 1 : 0;
}

/** Prints each plan once, under the targets that have it. */
function printPlans({ targets }: FleetResult): void {
  const name = targetNamer(targets);
  for (const alike of groupBy(targets, ({ plan }) => (plan?.length ? JSON.stringify(plan) : undefined)).values()) {
    print(colours.bold(`-- on ${someOf(alike.map(name))}`));
    printPlan(alike[0]?.plan ?? []);
    print("");
  }
}

/** Asks once for the whole fleet. The question rests on a dry run, so that no lock is held while a person thinks. */
async function confirm(name: "apply" | "rollback", options: AnyRunOptions & FleetOptions): Promise<boolean> {
  const everyTarget = { dryRun: true, failFast: false, canary: undefined, onEvent: undefined };
  const { targets } = await outcomeOf(FLEET_RUNS[name]({ ...options, ...everyTarget }));
  // One that failed now may answer in a moment, so it too is asked about.
  const affected = targets.filter(({ migrations, error }) => migrations.length > 0 || error);
  if (affected.length === 0) return true;
  const counts = new Map<string, number>();
  for (const { id } of affected.flatMap(({ migrations }) => migrations)) counts.set(id, (counts.get(id) ?? 0) + 1);
  for (const [id, count] of counts) show(`  ${name} ${printable(id)} on ${plural(count, "target")}`);
  const unplanned = affected.filter(({ error }) => error).map(targetNamer(targets));
  if (unplanned.length > 0) show(`  no plan could be made for ${someOf(unplanned)}`);
  const { pickOne } = await import("./prompts.js");
  const [yes, no] = [["yes", "Yes"] as const, ["no", "No"] as const];
  const databases = someOf([...new Set(affected.map(({ database }) => database))]);
  const question = `Continue with ${affected.length} of ${plural(targets.length, "target")}, on ${databases}?`;
  return (await pickOne(question, name === "apply" ? [yes, no] : [no, yes])) === "yes";
}
