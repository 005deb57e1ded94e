import { resolve } from "node:path";
import { abortError } from "../abort.js";
import type { Backend } from "../engine/backend.js";
import { DatabaseError, MigrateError, messageOf, reasonOf, StepError } from "../errors.js";
import { WORDS } from "../events.js";
import { isCode, isHook, type Migration } from "../migration.js";
import { describeDoubt } from "../text/doubt.js";
import { shellWord } from "../text/phrases.js";
import { excerpt, locate } from "../text/position.js";
import { offsetInSource } from "../text/sql/split.js";
import type { Aftermath } from "./aftermath.js";
import type { Origin } from "./db.js";
import { commandFor, describeProgress } from "./progress.js";
import type { Script } from "./script.js";

export interface Failure {
  error: unknown;
  origin: Origin | undefined;
  /** What the failure left in the database. It is absent if the database could not be asked. */
  aftermath?: Aftermath;
  signal: AbortSignal | undefined;
  /** A sentence about the state that is left, to use in place of the one that `aftermath` would give. */
  outcome?: string;
}

export const UNKNOWN_STATE =
  "The run stopped there, and the database undoes any work that was not committed. To see what was committed, run: migrate history";

/** Says where a migration failed and why, what state that leaves, and what to type next. */
export function explain(script: Script, failure: Failure): MigrateError {
  const { migration, direction } = script;
  const { origin, aftermath, signal } = failure;
  const error = signal?.aborted ? abortError(signal) : failure.error;
  const code =
    error instanceof MigrateError &&
    ["ABORTED", "LOCK_LOST", "PARTIAL_MIGRATION", "OUTSIDE_SCRATCH"].includes(error.code)
      ? error.code
      : "MIGRATION_FAILED";
  const subject = `${WORDS[direction].doing} ${migration.id}`;
  const hint = error instanceof DatabaseError ? error.hint : undefined;
  const needsFix = code === "MIGRATION_FAILED" && !["lock-timeout", "cancelled"].includes(reasonOf(error) ?? "");
  const lines = [
    ...(code === "ABORTED"
      ? [`${subject} was interrupted.`]
      : [`${subject} failed.`, ...diagnosis(migration, error, origin)]),
    ...(reasonOf(error) === "needs-no-transaction" ? [transactionHint(migration)] : []),
    ...(hint && code !== "ABORTED" && !(error instanceof StepError) ? [hint] : []),
    ...(script.adviceOnFailure && needsFix && !hint ? [script.adviceOnFailure] : []),
    ...(aftermath?.repair ? [aftermath.repair] : []),
    ...(aftermath?.leftovers ? [aftermath.leftovers] : []),
    failure.outcome ??
      state(
        script,
        // Another run may be changing the state at this moment.
        code === "LOCK_LOST" ? undefined : aftermath,
        hint
          ? "After you have dealt with the cause, run"
          : needsFix
            ? "Correct the problem, then run"
            : "To continue, run",
      ),
  ];
  return new MigrateError(code, lines.join("\n").trimEnd(), { cause: error, migration: migration.id });
}

/** Restores the session after a commit. `kept` says what has committed, for the message if the restoration fails. */
export async function resetAfterCommit(backend: Backend, kept: string): Promise<void> {
  try {
    await backend.reset?.();
  } catch (cause) {
    const problem = `Restoring the session's settings afterwards failed: ${messageOf(cause)}`;
    const next = "The run stopped there. To see what is left to do, run: migrate history";
    throw new MigrateError(
      cause instanceof MigrateError ? cause.code : "DATABASE_ERROR",
      `${kept} ${problem}\n${next}`,
      { cause },
    );
  }
}

function diagnosis(migration: Migration, error: unknown, origin: Origin | undefined): string[] {
  const engineCode = error instanceof DatabaseError && error.engineCode ? ` [${error.engineCode}]` : "";
  const [headline, ...details] = messageOf(error).split("\n");
  const caller = frameIn(migration, origin?.stack ?? (error instanceof Error ? error.stack : undefined));
  if (!origin) return [`${caller ?? migration.name}: ${headline}${engineCode}`, ...details];
  const { source, offset } = origin.statement;
  const at = offsetInSource(origin.statement, error instanceof DatabaseError ? (error.offset ?? 0) : 0);
  const place = origin.stack === undefined ? locate(source, at) : (caller ?? migration.name);
  return [`${place}: ${headline}${engineCode}`, excerpt(source.text, offset, at), ...details, ...spaceHint(origin)];
}

/** Text from a web page may have these, and they cannot be seen in the excerpt. */
function spaceHint({ statement: { text } }: Origin): string[] {
  const found = text.includes("\u00a0") && text.replace(/'[^']*'|"[^"]*"|--.*/g, "").includes("\u00a0");
  return found
    ? [
        "The statement has a no-break space (U+00A0), which SQL does not treat as a space. Replace it with an ordinary space.",
      ]
    : [];
}

/** `file:line` of the innermost call in the migration's own file. Transpiling keeps lines, but not columns. */
function frameIn({ name }: Migration, stack = ""): string | undefined {
  const [, afterPath = ""] = stack.split(`${resolve(name)}:`);
  const line = /^\d+/.exec(afterPath)?.[0];
  return line && `${name}:${line}`;
}

function transactionHint(migration: Migration): string {
  if (migration.format === "py")
    return "To run a migration outside a transaction, set __transactional__ = False, or for pogo __transaction__ = False.";
  const line = isCode(migration) ? "export const transactional = false;" : "-- transactional: false";
  return `To run the migration outside a transaction, begin the file with: ${line}`;
}

/** A stored rollback has no file that could be corrected. */
function afterStored({ id, storedFor }: Migration): string {
  const selection = `--migration ${shellWord(id)}`;
  const other =
    storedFor === "file"
      ? `To use the file's rollback instead, run: migrate rollback ${selection}`
      : `Or undo the migration by hand, and then run: migrate unmark ${selection}`;
  const flag = storedFor === "file" ? "--stored" : "--missing";
  return `To try the stored rollback again, run: migrate rollback ${flag} ${selection}\n${other}`;
}

function state({ migration, direction }: Script, aftermath: Aftermath | undefined, lead: string): string {
  const { id } = migration;
  const next = migration.storedFor ? afterStored(migration) : `${lead}: ${commandFor(direction, id)}`;
  if (isHook(id)) return "This hook runs again after the next migration that is applied.";
  if (!aftermath) return UNKNOWN_STATE;
  const { progress } = aftermath;
  if (!progress && aftermath.repair) return UNKNOWN_STATE;
  if (!progress)
    return `Nothing from this attempt was kept: ${id} is still ${direction === "apply" ? "unapplied" : "applied"}.\n${next}`;
  const partial = `${id} is partial: ${describeProgress(progress)}`;
  if (progress.inDoubt) return `${partial}.\n${describeDoubt(id, progress.inDoubt.text)}`;
  if (aftermath.repair && progress.done === progress.total)
    return `${partial}. To record the migration as finished, run: ${commandFor(direction, id)}`;
  return `${partial}. The next run resumes after the work that is done.\n${next}`;
}
