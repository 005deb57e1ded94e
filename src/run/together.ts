import { abortError, throwIfAborted } from "../abort.js";
import type { Dialect } from "../backend.js";
import { MigrateError, messageOf, reasonOf } from "../errors.js";
import type { MigrateEvent } from "../events.js";
import type { Db } from "../migration.js";
import { locate } from "../text/position.js";
import type { Exclusive } from "./exclusive.js";
import { explain, UNKNOWN_STATE } from "./failure.js";
import { Performer } from "./perform.js";
import { pause, sessionOf } from "./run-script.js";
import type { Script } from "./script.js";
import { kindOf, lastEffectOf, type Task } from "./task.js";

export interface ScriptPart {
  script: Script;
  /** Says that it starts. */
  event: MigrateEvent;
  /** Neighbours with the same value share what they do to the session. */
  session?: string;
  /** Is told how long it took. */
  record?(durationMs: number): Promise<void>;
}

/** A script, or a write of the runner's own. */
export type Part = ScriptPart | (() => Promise<void>);

/** Why these cannot share one transaction, if they cannot. */
export function obstacleTo(scripts: readonly Script[], dialect: Dialect): string | undefined {
  if (!dialect.transactionalDdl) return "this engine commits each change of the schema by itself.";
  for (const { migration, directives, tasks } of scripts) {
    if (directives.transactional === false) return `${migration.name} asks to run outside a transaction.`;
    if (!directives.foreignKeys !== !scripts[0]?.directives.foreignKeys) {
      return `${migration.name} and ${scripts[0]?.migration.name} differ in foreign-keys, which is set before it begins.`;
    }
    const commit = tasks.slice(0, lastEffectOf(tasks)).find((task) => kindOf(task) === "commit");
    if (commit?.type === "statement")
      return `${locate(commit.statement.source, commit.statement.offset)} commits part-way.`;
  }
  return undefined;
}

function scriptsOf(parts: readonly Part[]): Script[] {
  return parts.flatMap((part) => (typeof part === "function" ? [] : part.script));
}

/**
 * Runs the parts in one transaction or, where there is an obstacle, each statement by itself. That keeps no progress,
 * so it is only for hooks. `describe` says what a failure leaves, given whether all of it was undone.
 */
export async function runTogether(
  database: Exclusive,
  parts: readonly Part[],
  parameters: Db["parameters"],
  describe: (undone: boolean) => string,
): Promise<void> {
  const { store, settings, emit, signal, supervisor } = database;
  const { backend } = store;
  const scripts = scriptsOf(parts);
  const atomic = obstacleTo(scripts, backend.dialect) === undefined;
  let running: { script: Script; performer: Performer } | undefined;

  async function runPart({ script, event, record }: ScriptPart): Promise<void> {
    const performer = new Performer({ id: script.migration.id, backend, emit, signal, parameters, supervisor });
    running = { script, performer };
    emit(event);
    const started = performance.now();
    await backend.configure?.(sessionOf(script, settings));
    const tasks = script.tasks.filter((task) => !atomic || !isFrame(task));
    for (let index = 0, task = tasks[0]; task; task = tasks[index]) {
      const batched = atomic ? await performer.performBatch(tasks, index) : 0;
      if (batched === 0) await performer.perform(task, atomic);
      index += batched || 1;
    }
    // A cancelled statement can end without an error.
    throwIfAborted(signal);
    await record?.(Math.round(performance.now() - started));
    running = undefined;
  }

  async function attempt(): Promise<void> {
    // Some settings cannot change once a transaction is open.
    if (scripts[0]) await backend.configure?.(sessionOf(scripts[0], settings));
    if (atomic) await backend.begin();
    let session: string | undefined;
    for (const part of parts) {
      throwIfAborted(signal);
      const next = typeof part === "function" ? undefined : part.session;
      if (next === undefined || next !== session) await backend.reset?.();
      session = next;
      if (typeof part !== "function") await runPart(part);
      else await (atomic ? part() : store.transaction(part));
    }
    await supervisor?.beforeCommit(backend);
    if (await backend.inTransaction()) await backend.commit();
    else if (atomic) throw new MigrateError("MIGRATION_FAILED", "A function has ended the transaction.");
  }

  for (let retry = 0; ; retry++) {
    try {
      await attempt();
      return await backend.reset?.();
    } catch (error) {
      const undone = await backend.rollback().catch(() => undefined);
      await backend.reset?.().catch(() => undefined);
      const { script, performer } = running ?? {};
      const patient = script && sessionOf(script, settings).ddlLockTimeoutMs && retry < settings.ddlRetries;
      if (
        atomic &&
        undone &&
        patient &&
        reasonOf(error) === "lock-timeout" &&
        (await pause(database, script.migration.id, retry))
      )
        continue;
      const apart =
        reasonOf(error) === "needs-no-transaction"
          ? "\nTo commit each migration by itself, pass --no-single-transaction."
          : "";
      const outcome =
        undone === undefined ? UNKNOWN_STATE : describe(atomic && undone) + (script?.migration.files ? apart : "");
      if (script) throw explain(script, { error, origin: performer?.origins.get(error), signal, outcome });
      const cause = signal?.aborted ? abortError(signal) : error;
      throw new MigrateError(
        cause instanceof MigrateError ? cause.code : "MIGRATION_FAILED",
        `${messageOf(cause)}\n${outcome}`,
        { cause },
      );
    }
  }
}

/** A file's own BEGIN, and the COMMIT that closes it. */
function isFrame(task: Task): boolean {
  return kindOf(task) === "begin" || kindOf(task) === "commit";
}
