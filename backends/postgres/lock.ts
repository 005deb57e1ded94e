import type { SessionLock } from "../../src/engine/backend.js";
import { sha256 } from "../../src/text/checksum.js";
import type { Connection } from "./connection.js";

/** The first key of the advisory lock: "slnk" in ASCII. Every release must use the same keys. */
const NAMESPACE = 0x736c6e6b;

/** Counts the locks of runs that this session holds. */
export const RUN_LOCKS = `SELECT count(*)::text FROM pg_catalog.pg_locks
  WHERE locktype = 'advisory' AND classid = ${NAMESPACE} AND pid = pg_catalog.pg_backend_pid()`;

export function advisoryLock(connection: Connection, schema: string): SessionLock {
  const key = Number.parseInt(sha256(schema).slice(0, 7), 16);
  return {
    tryAcquire: async () =>
      (await connection.first(`SELECT pg_catalog.pg_try_advisory_lock(${NAMESPACE}, ${key}) AS taken`)).taken === true,
    async release() {
      await connection.send(`SELECT pg_catalog.pg_advisory_unlock(${NAMESPACE}, ${key})`);
    },
    async holder() {
      const { pid } = await connection.first(
        `SELECT pid FROM pg_catalog.pg_locks
         WHERE locktype = 'advisory' AND granted AND classid = ${NAMESPACE} AND objid = ${key} AND objsubid = 2
           AND database = (SELECT oid FROM pg_catalog.pg_database WHERE datname = pg_catalog.current_database())`,
      );
      return pid === undefined ? undefined : `server process ${pid}`;
    },
  };
}
