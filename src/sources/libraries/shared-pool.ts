import { setImmediate } from "node:timers/promises";
import { MigrateError } from "../../errors.js";
import { NO_OUTCOME, type Outcome, type Session } from "./session.js";

/** What a library takes for a pool, although all of its connections are the migration's one. */
export interface SharedPool {
  acquire(): Session;
  /** Waits for the queries that the migration did not await. Rejects if one fails, or if any work was lost. */
  drain(): Promise<void>;
}

const READS = /^\s*(SELECT|SHOW|DESCRIBE|PRAGMA|SET)\b/i;
const BEGINS = /^\s*(BEGIN|START\s+TRANSACTION)\b/i;
const ENDS = /^\s*(COMMIT|ROLLBACK)\s*;?\s*$/i;
const ROLLS_BACK = /^\s*ROLLBACK\b/i;
const LOST_WORK =
  "The migration rolled back a transaction while it also wrote outside that transaction. A migration has only one connection, " +
  "so the rollback undid those writes too. Pass the transaction to each query, or run the other queries after the transaction has ended.";

export function sharePool(session: Session): SharedPool {
  const pending = new Set<Promise<unknown>>();
  /** The connections that have a transaction open, and whether another connection has written since it began. */
  const open = new Map<object, boolean>();
  let isDraining = false;
  let failure: unknown;

  function note(connection: object, text: string): void {
    if (ROLLS_BACK.test(text) && open.get(connection)) failure ??= new MigrateError("USAGE", LOST_WORK);
    if (!READS.test(text)) for (const other of open.keys()) if (other !== connection) open.set(other, true);
    if (BEGINS.test(text)) open.set(connection, false);
    if (ENDS.test(text)) open.delete(connection);
  }

  function acquire(): Session {
    const executeAll: Session["executeAll"] = (text, values, options) =>
      new Promise<Outcome[]>((resolve, reject) => {
        const call: Promise<unknown> = session
          .executeAll(text, values, options)
          .then((outcomes) => {
            note(connection, text);
            resolve(outcomes);
          })
          .catch((error: unknown) => {
            // Nothing awaits the query, so a rejection would end the process.
            if (isDraining) failure ??= error;
            else reject(error);
          })
          .finally(() => pending.delete(call));
        pending.add(call);
      });
    const execute: Session["execute"] = async (...query) => (await executeAll(...query)).at(-1) ?? NO_OUTCOME;
    const connection = { ...session, executeAll, execute };
    return connection;
  }

  async function drain(): Promise<void> {
    isDraining = true;
    do {
      await Promise.all(pending);
      // One query leads to the next through several promises of the library's.
      await setImmediate();
    } while (pending.size > 0);
    if (failure) throw failure;
  }

  return { acquire, drain };
}
