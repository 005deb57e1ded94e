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
  const { store, settings, signal } = database;
  const { directives, migration } = script;
  const session = {
    foreignKeys: directives.foreignKeys,
    ddlLockTimeoutMs: directives.ddlLockTimeoutMs ?? settings.ddlLockTimeoutMs,
    statementTimeoutMs: directives.statementTimeoutMs ?? settings.statementTimeoutMs,
  };
  const retries = session.ddlLockTimeoutMs ? settings.ddlRetries : 0;

  async function start(): Promise<Attempt> {
    await store.backend.configure?.(session);
    return new Attempt(database, script, from, parameters);
  }

  let attempt = await start();
  for (let retry = 0; ; retry++) {
    try {
      return await attempt.run(record);
    } catch (error) {
      const mayRetry = reasonOf(error) === "lock-timeout" && retry < retries;
      const next = mayRetry ? await attempt.rewind().catch(() => "stuck") : "stuck";
      if (next === "stuck" || !(await pause(database, migration.id, retry))) {
        const aftermath = await attempt.settle().catch(() => undefined);
        throw explain(script, {
          error,
          origin: attempt.performer.origins.get(error),
          aftermath,
          signal,
          scratch: database.supervisor !== undefined,
        });
      }
      if (next === "start-over") {
        await store.backend.reset?.();
        attempt = await start();
      }
    }
  }
}

/** False if it was interrupted. */
function pause({ emit, signal }: Exclusive, id: string, retry: number): Promise<boolean> {
  const delayMs = Math.min(FIRST_BACKOFF_MS * 2 ** retry, MAX_BACKOFF_MS);
  emit({ type: "retry", id, attempt: retry + 1, delayMs });
  return sleep(delayMs, signal).then(
    () => true,
    () => false,
  );
}
