import type { Series } from "../../src/engine/backend.js";
import { atIndex, DatabaseError } from "../../src/errors.js";
import type { Parts } from "./parts.js";
import { assignment, assignments, IDENTITY, type Session } from "./session.js";

const PLAIN = /^(CREATE|ALTER(?!\s+(DATABASE|ROLE|USER|SYSTEM)\b)|DROP|COMMENT|GRANT|REVOKE|INSERT|UPDATE|DELETE)\b/i;
const MAY_CHANGE_SESSION = /\b(set_config|pg_temp|TEMP(ORARY)?)\b/i;
/** A caller's handle may fail to convert a row when the server has already gone on to commit. */
const RETURNS_ROWS = /^(INSERT|UPDATE|DELETE)\b.*\bRETURNING\b/is;

/** This fails unless a transaction is open and sound, which it is only if the migration before has committed. */
const FOLLOW = "SAVEPOINT migrate_series";
const DEFER = "pg_catalog.set_config('synchronous_commit', 'off', true)";

const copy = (from: string, to: string): string =>
  assignment(to, `pg_catalog.current_setting('${from}')`, "transaction");
/** A function may have changed the role. The history is not written under that one, but deferred triggers run under it. */
const NOTE_ROLE = `SELECT ${IDENTITY.map((name) => copy(name, `migrate.${name}`)).join(", ")}`;
const RESUME_ROLE = `SELECT ${IDENTITY.map((name) => copy(`migrate.${name}`, name)).join(", ")}`;

/**
 * Joins the runner's writes into one statement, which the server parses and plans once. The parts of a statement do not
 * see each other's rows, so the writes are joined only if each inserts into a table of its own.
 */
function asOneStatement(writes: readonly string[]): readonly string[] {
  const targets = new Set(writes.flatMap((sql) => /^INSERT INTO [^(]+/.exec(sql)?.[0] ?? []));
  const [first, ...others] = writes;
  if (others.length === 0 || targets.size < writes.length) return writes;
  // The server runs the main part and then the others from last to first, so triggers fire in the order of the writes.
  const parts = others.toReversed().map((sql, at) => `w${at} AS (${sql})`);
  return [`WITH ${parts.join(", ")} ${first}`];
}

/**
 * Makes a series in which each migration is a transaction of its own, in one round trip, whose commit does not wait for
 * the disk. The log is written in order, so a crash can only lose the last few whole, and one ordinary commit makes all
 * before it durable. Each leaves a transaction open for the next, which can therefore be sent before the outcome is
 * known.
 */
export function deferredSeries({ connection, login, settings }: Parts, session: Session): Series {
  const configuration = settings.size > 0 ? [assignments(settings)] : [];
  const beforeRecord = `${assignments(login.identity, "transaction")} FROM (${NOTE_ROLE}) AS noted`;
  const afterRecord = `${RESUME_ROLE}, ${DEFER}`;
  const queues = session.restoration !== undefined;
  let begun = false;
  return {
    queues,
    admits: (text) => PLAIN.test(text) && !MAY_CHANGE_SESSION.test(text) && !RETURNS_ROWS.test(text),
    async run(statements, record, signal) {
      // A trigger or a function of the migration before may still have changed the session.
      if (!session.restoration) await session.restore();
      const restoration = [...(session.restoration?.() ?? []), ...configuration];
      // The restoration commits by itself, since a transaction takes its isolation level from the session as it begins.
      const opening = [begun ? FOLLOW : "BEGIN", ...restoration, "COMMIT", "BEGIN"];
      const migration = [...statements, beforeRecord, ...asOneStatement(record), afterRecord];
      begun = queues;
      try {
        await connection.batch([...opening, ...migration, "COMMIT", ...(begun ? ["BEGIN"] : [])], signal);
      } catch (error) {
        if (!(error instanceof DatabaseError) || error.index === undefined) throw error;
        const index = error.index - opening.length;
        // Past the COMMIT, it is the next one that finds no transaction.
        if (index <= migration.length) throw atIndex(error, index < migration.length ? index : undefined);
      }
    },
    async flush(writes) {
      begun = false;
      if (await connection.inTransaction()) await connection.send("ROLLBACK");
      // The last migration may have changed the role, or synchronous_commit. If on_connect fails, the next one says so.
      await session.restore().catch(() => undefined);
      // A commit waits for the disk only if its transaction has written.
      await connection.batch(["BEGIN", ...writes, "COMMIT"]);
    },
  };
}
