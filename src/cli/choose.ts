import { type PlannedMigration, readMigration } from "../index.js";
import { strandedDependant, unmetDependency } from "../text/broken-dependency.js";
import { plural, printable } from "../text/phrases.js";
import { harmless, noteColours, show } from "./output.js";
import { pickOne, pickSome } from "./prompts.js";
import { type AnyRunOptions, RUNS, type RunName } from "./runs.js";

const VERBS = { apply: "Apply", rollback: "Roll back", reapply: "Reapply", mark: "Mark", unmark: "Unmark" };

/**
 * Lets a person pick migrations, view them and confirm. It works on dry runs, so no lock is held while they think.
 * Resolves to the ids, or to nothing if they decline.
 */
export async function choose(
  name: Exclude<RunName, "develop">,
  options: AnyRunOptions,
  target: string,
): Promise<string[] | undefined> {
  const rehearsed = { ...options, dryRun: true };
  const planOf = async (command: RunName, changes: AnyRunOptions): Promise<PlannedMigration[]> =>
    (await RUNS[command]({ ...rehearsed, ...changes })).plan ?? [];
  let proposed = await RUNS[name](rehearsed);
  if (proposed.migrations.length === 0) return [];
  // The run selects by id, which to a reapply means one original of a squash. Any selection gives the originals' ids.
  if (name === "reapply" && options.count === -1)
    proposed = await RUNS[name]({ ...rehearsed, match: options.match ?? "" });
  let chosen = proposed.migrations.map(({ id }) => id);

  const forward = name === "apply" || name === "mark";
  const everything = { match: undefined, revision: undefined, ids: undefined, count: -1 };
  // Marking plans the same migrations, and reads none of their SQL.
  const candidates = await planOf(forward ? "mark" : "unmark", { ...everything, onEvent: undefined });
  const isNarrowed = (options.match ?? options.revision ?? options.ids) !== undefined;
  const offered = candidates.map(({ id }) => id).filter((id) => !isNarrowed || chosen.includes(id));
  const objection = (ids: Set<string>): string | undefined =>
    (forward ? unmetDependency : strandedDependant)(
      candidates.filter(({ id }) => ids.has(id)),
      candidates,
    );

  for (let answer = offered.length > 1 ? "change" : "show"; ; ) {
    if (answer === "change")
      chosen = await pickSome(`${VERBS[name]} which migrations?`, offered, new Set(chosen), objection);
    if (chosen.length === 0) return undefined;
    const plan = await planOf(name, { ...everything, ids: chosen });
    if (answer === "view") await view(plan, options);
    else show(plan.map(({ operation, id }) => `  ${operation} ${printable(id)}`).join("\n"));
    const question = `${VERBS[name]} ${plural(chosen.length, "migration")} on ${printable(target)}?`;
    const [yes, no] = [["yes", "Yes"] as const, ["no", "No"] as const];
    // Where data can be lost, Enter alone declines.
    answer = await pickOne(question, [
      ...(forward ? [yes, no] : [no, yes]),
      ["view", "View a migration"],
      ...(offered.length > 1 ? [["change", "Change the selection"] as const] : []),
    ]);
    if (answer === "yes" || answer === "no") return answer === "yes" ? chosen : undefined;
  }
}

/** Shows the SQL that would run or, where that says little, the file. */
async function view(plan: readonly PlannedMigration[], options: AnyRunOptions): Promise<void> {
  const choices = plan.map(({ operation, id }, index) => [String(index), `${operation} ${id}`] as const);
  const planned = plan[choices.length > 1 ? Number(await pickOne("View which migration?", choices)) : 0];
  if (!planned) return;
  const migration = await readMigration({ ...options, id: planned.id });
  const runsSql = migration?.format === "sql" && (planned.operation === "apply" || planned.operation === "rollback");
  const text = runsSql ? planned.statements.join("\n") : migration?.text;
  show(
    `\n${noteColours.bold(printable(migration?.name ?? planned.id))}\n${harmless(text?.trimEnd() || "(nothing)")}\n`,
  );
}
