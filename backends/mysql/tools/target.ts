import type { Backend } from "../../../src/engine/backend.js";
import type { DatabaseLocation } from "../../../src/engine/toolkit.js";
import { reasonOf } from "../../../src/errors.js";

/** A database that is dumped or restored, with what its server says of it and of the user. */
export interface TargetDatabase {
  location: DatabaseLocation;
  /** The database's name as the server spells it. */
  name: string;
  collation: string;
  isMariaDb: boolean;
  /** True if the server compares the names of databases and tables without regard to case. */
  foldsCase: boolean;
  /** The user's account, as `user@host`. */
  account: string;
  /** The active roles, which on_connect may have set, as the server prints them. */
  role: string | undefined;
  maxPacketBytes: number;
  /** True if the server offers GET_LOCK, which some Galera nodes refuse. */
  hasNamedLocks: boolean;
}

/** Connects with the settings under which the server prints definitions and grants in their usual form. */
export function usingPlainSession<T>(location: DatabaseLocation, work: (backend: Backend) => Promise<T>): Promise<T> {
  return location.using(async (backend) => {
    await backend.query(
      `SET NAMES utf8mb4, sql_mode = '', sql_quote_show_create = 1, sql_select_limit = 18446744073709551615,
         wait_timeout = 2147483 /*M!100102 , max_statement_time = 0 */`,
    );
    return work(backend);
  });
}

export async function describeTarget(location: DatabaseLocation, backend: Backend): Promise<TargetDatabase> {
  const { rows } = await backend.query(
    `SELECT DATABASE() AS name, @@collation_database AS collation, VERSION() AS version, CURRENT_USER() AS account,
       @@lower_case_table_names AS folds, @@max_allowed_packet AS packet
       /*M!100005 , CURRENT_ROLE() AS role */ /*!80000 , CURRENT_ROLE() AS role */`,
  );
  const { name, collation, version, account, folds, packet, role } = rows[0] ?? {};
  const hasNamedLocks = await backend
    .query("DO GET_LOCK(@migrate_probe := UUID(), 0), RELEASE_LOCK(@migrate_probe)")
    .then(
      () => true,
      (error: unknown) => (reasonOf(error) ? Promise.reject(error) : false),
    );
  return {
    location,
    name: String(name),
    collation: String(collation),
    isMariaDb: /MariaDB/i.test(String(version)),
    foldsCase: Number(folds) !== 0,
    account: String(account),
    role: role && role !== "NONE" ? String(role) : undefined,
    maxPacketBytes: Number(packet),
    hasNamedLocks,
  };
}
