import { sleep } from "../abort.js";
import { reasonOf } from "../errors.js";
import type { Db } from "../migration.js";
import { Attempt } from "./attempt.js";
import type { Exclusive } from "./exclusive.js";
import { explain } from "./failure.js";
import type { Script } from "./script.js";

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;

export interface Job {
  script: Script;
  /** How many of its tasks an earlier run has done. */
  from: number;
  parameters: Db["parameters"];
  record(): Promise<void>;
}

/** Resolves once the script and its history row have committed. A timeout on a table lock is tried again. */
export async function runScript(database: Exclusive, { script, from, parameters, record }: Job): Promise<void> {
  const { store, settings, emit, signal } = database;
  const { directives, migration } = script;
  const session = {
    foreignKeys: directives.foreignKeys,
    ddlLockTimeoutMs: directives.ddlLockTimeoutMs ?? settings.ddlLockTimeoutMs,
    statementTimeoutMs: directives.statementTimeoutMs ?? settings.statementTimeoutMs,
  };
  const retries = session.ddlLockTimeoutMs ? settings.ddlRetries : 0;

  for (let retry = 0, start = from; ; retry++) {
    const attempt = new Attempt(database, script, start, parameters);
    try {
      await store.backend.configure?.(session);
      return await attempt.run(record);
    } catch (error) {
      const aftermath = await attempt.settle().catch(() => undefined);
      const failure = { error, origin: attempt.performer.origins.get(error), aftermath, signal };
      const clean = aftermath && !aftermath.progress?.inDoubt && !aftermath.leftovers;
      if (reasonOf(error) !== "lock-timeout" || !clean || retry >= retries) throw explain(script, failure);
      const delayMs = Math.min(FIRST_BACKOFF_MS * 2 ** retry, MAX_BACKOFF_MS);
      emit({ type: "retry", id: migration.id, attempt: retry + 1, delayMs });
      await sleep(delayMs, signal).catch(() => Promise.reject(explain(script, failure)));
      start = aftermath.progress?.direction === script.direction ? aftermath.progress.done : 0;
    }
  }
}
