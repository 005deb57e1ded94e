import { type Connection, firstColumn, readPragma } from "./connection.js";
import { CONNECTION_PRAGMAS, dialect } from "./dialect.js";

const DROP_TEMPORARY = `SELECT printf('DROP %s IF EXISTS temp."%w"', type, name) FROM temp.sqlite_master WHERE name NOT LIKE 'sqlite%'`;

/** These belong to a connection too, and make no difference to what a migration does. */
const TUNING = [
  ...["mmap_size", "cache_spill", "cell_size_check", "analysis_limit", "threads", "fullfsync", "checkpoint_fullfsync"],
  ...["wal_autocheckpoint", "journal_size_limit"],
];

/** Does what `capture` does, and notes the tuning and the journal mode too. A change to WAL stays, since that is made to the file. */
export function captureAll(connection: Connection): () => void {
  const journal = (): string => readPragma(connection, "journal_mode");
  const [before, restore] = [journal(), capture(connection, [...CONNECTION_PRAGMAS, ...TUNING])];
  return () => {
    restore();
    if (journal() !== before && journal() !== "wal") connection.exec(`PRAGMA journal_mode = ${before}`);
  };
}

/** Notes the connection's pragmas, attached databases and temporary objects. The result puts them back. */
export function capture(connection: Connection, names: readonly string[] = CONNECTION_PRAGMAS): () => void {
  const read = (pragma: string): string => readPragma(connection, pragma);
  const lines = (sql: string): string[] => firstColumn(connection, sql);
  const removals = (): string[] => [
    // Reading the temporary database would open it, and PRAGMA temp_store would then be refused.
    ...(lines("SELECT name FROM pragma_database_list").includes("temp") ? lines(DROP_TEMPORARY) : []),
    ...lines("SELECT name FROM pragma_database_list WHERE seq > 1").map((name) => `DETACH ${dialect.quoteName(name)}`),
  ];
  const pragmas = new Map(names.map((pragma) => [pragma, read(pragma)]));
  const kept = new Set(removals());
  // This pragma cannot be read.
  const likeIsCaseSensitive = lines("SELECT 'a' NOT LIKE 'A'").join();

  return () => {
    for (const [pragma, value] of pragmas) if (read(pragma) !== value) connection.exec(`PRAGMA ${pragma} = ${value}`);
    if (lines("SELECT 'a' NOT LIKE 'A'").join() !== likeIsCaseSensitive) {
      connection.exec(`PRAGMA case_sensitive_like = ${likeIsCaseSensitive}`);
    }
    for (const removal of removals()) if (!kept.has(removal)) connection.exec(removal);
  };
}
