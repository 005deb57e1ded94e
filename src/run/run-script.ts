import { sleep } from "../abort.js";
import type { Settings } from "../config/settings.js";
import type { SessionSettings } from "../engine/backend.js";
import { reasonOf } from "../errors.js";
import { Attempt } from "./attempt.js";
import { explain } from "./failure.js";
import type { Job } from "./job.js";
import type { LockedDatabase } from "./locked-database.js";
import type { Script } from "./script.js";
import { kindOf } from "./task.js";
import { watchHistory } from "./watch.js";

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;

/**
 * Runs one script, and resolves once the script and its history row have committed. After a timeout on a table lock,
 * the script is tried again.
 */
export async function runScript(
  database: LockedDatabase,
  { script, from, record, parameters }: Pick<Job, "script" | "from" | "record" | "parameters">,
): Promise<void> {
  const { tables, settings, signal } = database;
  const { migration } = script;
  const session = sessionOf(script, settings);
  const retries = session.ddlLockTimeoutMs ? settings.ddlRetries : 0;
  const commitsEarly =
    !tables.backend.dialect.transactionalDdl ||
    script.directives.transactional === false ||
    from > 0 ||
    script.tasks.some((task) => kindOf(task) === "commit");
  const watch = await watchHistory(database, script, commitsEarly);

  async function start(): Promise<Attempt> {
    await tables.backend.configure?.(session);
    return new Attempt(database, script, from, parameters, watch);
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
          origin: attempt.taskRunner.origins.get(error),
          aftermath,
          signal,
          // On a scratch database, the state that is left is of no interest.
          outcome: database.scratchGuard && "",
        });
      }
      if (next === "start-over") {
        await tables.backend.reset?.();
        attempt = await start();
      }
    }
  }
}

export function sessionOf({ directives }: Script, settings: Settings): SessionSettings {
  return {
    foreignKeys: directives.foreignKeys,
    ddlLockTimeoutMs: directives.ddlLockTimeoutMs ?? settings.ddlLockTimeoutMs,
    statementTimeoutMs: directives.statementTimeoutMs ?? settings.statementTimeoutMs,
  };
}

/** Waits before a migration is tried again. Resolves to false if the wait was interrupted. */
export function pause({ emit, signal }: LockedDatabase, id: string, retry: number): Promise<boolean> {
  const delayMs = Math.min(FIRST_BACKOFF_MS * 2 ** retry, MAX_BACKOFF_MS);
  emit({ type: "retry", id, attempt: retry + 1, delayMs });
  return sleep(delayMs, signal).then(
    () => true,
    () => false,
  );
}
