import type { Connection } from "./connection.js";
import { IDENTITY, settingColumns, type Values, valuesIn } from "./session.js";

/** A run is idle while its code waits for something else, and the connection that renews a lease nearly always is. */
const IDLE_TIMEOUTS = ["idle_session_timeout", "idle_in_transaction_session_timeout"];

const STANDARD_STRINGS = "standard_conforming_strings";
const SETTINGS = [...IDENTITY, ...IDLE_TIMEOUTS, STANDARD_STRINGS];
/** CockroachDB lacks this function, and an administrator may have revoked it. */
const ADVISORY_LOCK = "pg_catalog.to_regprocedure('pg_catalog.pg_try_advisory_lock(int4, int4)')::oid";

/** What a session is like before anything has run in it. */
export interface Login {
  /** The user and the role. */
  identity: Values;
  /** The settings that turn off each idle timeout that is on. */
  patience: Values;
  backslashEscapes: boolean;
  hasAdvisoryLocks: boolean;
  /** The server's process is not the one that was announced at start-up, since a proxy made that id up. */
  proxied: boolean;
}

/** Reads what the session is like now, in one round trip. */
export async function readLogin(connection: Connection): Promise<Login> {
  const row = await connection.first(
    `SELECT ${settingColumns(SETTINGS)}, pg_catalog.pg_backend_pid() AS pid,
       pg_catalog.has_function_privilege(${ADVISORY_LOCK}, 'EXECUTE') AS locks`,
  );
  const values = valuesIn(row, SETTINGS);
  return {
    identity: new Map(IDENTITY.map((name) => [name, values.get(name) ?? null])),
    patience: new Map(IDLE_TIMEOUTS.filter((name) => (values.get(name) ?? "0") !== "0").map((name) => [name, "0"])),
    backslashEscapes: values.get(STANDARD_STRINGS) === "off",
    hasAdvisoryLocks: row.locks === true,
    proxied: row.pid !== (connection.driver.processId() ?? row.pid),
  };
}
