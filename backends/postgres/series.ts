import type { Series } from "../../src/backend.js";
import { atIndex, DatabaseError } from "../../src/errors.js";
import type { Connection } from "./connection.js";
import { assignments, type Session, type Values } from "./session.js";

const PLAIN = /^(CREATE|ALTER(?!\s+(DATABASE|ROLE|USER|SYSTEM)\b)|DROP|COMMENT|GRANT|REVOKE|INSERT|UPDATE|DELETE)\b/i;
const MAY_CHANGE_SESSION = /\b(set_config|pg_temp|TEMP(ORARY)?)\b/i;

/**
 * Each migration is a transaction of its own, in one round trip, whose commit does not wait for the disk. The log is
 * written in order, so a crash can only lose the last few whole, and one ordinary commit makes all before it durable.
 */
export function deferredSeries(connection: Connection, session: Session, settings: Values): Series {
  const configuration = settings.size > 0 ? [assignments(settings)] : [];
  return {
    admits: (statement) => PLAIN.test(statement) && !MAY_CHANGE_SESSION.test(statement),
    async run(statements, signal) {
      // A trigger or a function of the migration before may still have changed the session.
      if (!session.restoration) await session.restore();
      const opening = ["BEGIN", ...(session.restoration?.() ?? []), ...configuration, DEFER];
      try {
        await connection.batch([...opening, ...statements, "COMMIT"], signal);
      } catch (error) {
        if (!(error instanceof DatabaseError) || error.index === undefined) throw error;
        await connection.send("ROLLBACK");
        throw atIndex(error, error.index - opening.length);
      }
    },
    async flush(write) {
      // A commit waits for the disk only if its transaction has written.
      await connection.send(write);
    },
  };
}

const DEFER = "SET LOCAL synchronous_commit = off";
