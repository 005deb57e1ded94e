import type { Series } from "../../src/backend.js";
import { atIndex, DatabaseError } from "../../src/errors.js";
import type { Connection } from "./connection.js";
import { assignments, type Session, type Values } from "./session.js";

const PLAIN = /^(CREATE|ALTER(?!\s+(DATABASE|ROLE|USER|SYSTEM)\b)|DROP|COMMENT|GRANT|REVOKE|INSERT|UPDATE|DELETE)\b/i;
const MAY_CHANGE_SESSION = /\b(set_config|pg_temp|TEMP(ORARY)?)\b/i;

const DEFER = "SET LOCAL synchronous_commit = off";
/** These fail unless a transaction is open and sound, which it is only if the migration before has committed. */
const FOLLOW = ["SAVEPOINT migrate_series", "RELEASE migrate_series"];

/**
 * Each migration is a transaction of its own, in one round trip, whose commit does not wait for the disk. The log is
 * written in order, so a crash can only lose the last few whole, and one ordinary commit makes all before it durable.
 * Each leaves a transaction open for the next, which can therefore be sent before the outcome is known.
 */
export function deferredSeries(connection: Connection, session: Session, settings: Values): Series {
  const configuration = settings.size > 0 ? [assignments(settings)] : [];
  const queues = session.restoration !== undefined;
  let begun = false;
  return {
    queues,
    admits: (statement) => PLAIN.test(statement) && !MAY_CHANGE_SESSION.test(statement),
    async run(statements, signal) {
      // A trigger or a function of the migration before may still have changed the session.
      if (!session.restoration) await session.restore();
      const opening = [...(begun ? FOLLOW : ["BEGIN"]), ...(session.restoration?.() ?? []), ...configuration, DEFER];
      begun = queues;
      try {
        await connection.batch([...opening, ...statements, "COMMIT", ...(begun ? ["BEGIN"] : [])], signal);
      } catch (error) {
        if (!(error instanceof DatabaseError) || error.index === undefined) throw error;
        const index = error.index - opening.length;
        // Past the COMMIT, it is the next one that finds no transaction.
        if (index <= statements.length) throw atIndex(error, index);
      }
    },
    async flush(write) {
      begun = false;
      if (await connection.inTransaction()) await connection.send("ROLLBACK");
      // A commit waits for the disk only if its transaction has written.
      await connection.send(write);
    },
  };
}
