import { MigrateError, type RunResult, rollback } from "../index.js";
import { plural, printable } from "../text/phrases.js";
import { storedRollbackAdvice } from "../text/stored-advice.js";
import { confirmDestruction } from "./confirm.js";
import { type Invocation, nameOfTarget } from "./invocation.js";
import { harmless, noteColours, printError, show } from "./output.js";
import type { AnyRunOptions, RunName } from "./runs.js";
import { startRun } from "./start-run.js";

type Start = (name: RunName, options: AnyRunOptions) => Promise<RunResult>;

const UNSELECTED = { match: undefined, revision: undefined, ids: undefined, count: undefined };

/** Runs `rollback --missing`. The question rests on a dry run, and only the migrations that it named are undone. */
export async function rollBackMissing(options: AnyRunOptions, invocation: Invocation): Promise<RunResult> {
  const proposed = await rollback({ ...options, dryRun: true });
  const ids = proposed.migrations.map(({ id }) => id);
  if (ids.length === 0) return { migrations: [] };
  if (invocation.interactive && !options.force) showSql(proposed);
  await confirmDestruction(invocation, options.force, questionAbout(ids, invocation));
  return startRun("rollback", { ...options, ...UNSELECTED, ids, force: true }, invocation);
}

/** Resolves to the ids that `rollback --missing` would undo. It gives none where that command would refuse. */
export async function missingFiles(options: AnyRunOptions): Promise<string[]> {
  try {
    const { migrations } = await rollback({
      ...options,
      ...UNSELECTED,
      missing: true,
      dryRun: true,
      onEvent: undefined,
    });
    return migrations.map(({ id }) => id);
  } catch (error) {
    // `develop` comes next, and says what is wrong.
    if (error instanceof MigrateError && error.code !== "ABORTED") return [];
    throw error;
  }
}

/** Offers to undo the migrations that `missingFiles` has found. Resolves to true if they were undone. */
export async function undoIfWanted(
  ids: string[],
  options: AnyRunOptions,
  invocation: Invocation,
  start: Start = (name, own) => startRun(name, own, invocation),
): Promise<boolean> {
  if (ids.length === 0) return false;
  const undoing = { ...options, ...UNSELECTED, missing: true, ids, force: true };
  showSql(await rollback({ ...undoing, dryRun: true }));
  if (!(await (await import("./prompts.js")).askYesOrNo(questionAbout(ids, invocation)))) return false;
  await start("rollback", undoing);
  return true;
}

/** Rolls back the `ids` that a person has chosen. Where a file's rollback fails, it offers the stored one. */
export async function rollBackOffering(options: AnyRunOptions, invocation: Invocation): Promise<RunResult> {
  try {
    return await startRun("rollback", options, invocation);
  } catch (error) {
    const id = error instanceof MigrateError ? error.migration : undefined;
    if (!(error instanceof MigrateError) || id === undefined || !error.message.endsWith(storedRollbackAdvice(id)))
      throw error;
    const stored = { ...options, stored: true, ids: [id] };
    // The stored rollback may be out of the question too, as when the file's has stopped half-way.
    const proposed = await rollback({ ...stored, dryRun: true }).catch(() => Promise.reject(error));
    printError(error);
    showSql(proposed);
    await confirmDestruction(
      invocation,
      false,
      `Roll back ${id} with the SQL above, which was stored when the migration was applied?`,
    );
    const done = [...error.committed, ...(await startRun("rollback", stored, invocation)).migrations];
    const rest = options.ids?.filter((other) => !done.some((it) => it.id === other)) ?? [];
    const later = rest.length > 0 ? await rollBackOffering({ ...options, ids: rest }, invocation) : undefined;
    return { migrations: [...done, ...(later?.migrations ?? [])] };
  }
}

function questionAbout(ids: readonly string[], invocation: Invocation): string {
  const subject =
    ids.length === 1 ? `${ids[0]}, whose file is gone` : `${plural(ids.length, "migration")} whose files are gone`;
  return `Roll back ${subject}, on ${nameOfTarget(invocation)}?`;
}

function showSql({ plan = [] }: RunResult): void {
  for (const { id, statements } of plan)
    show([noteColours.bold(`-- rollback ${printable(id)}`), ...statements.map(harmless)].join("\n"));
}
