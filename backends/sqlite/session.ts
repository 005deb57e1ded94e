import type { Database } from "better-sqlite3";
import { CONNECTION_PRAGMAS, dialect } from "./dialect.js";

const DROP_TEMPORARY = `SELECT printf('DROP %s IF EXISTS temp."%w"', type, name) FROM temp.sqlite_master WHERE name NOT LIKE 'sqlite%'`;

/** Notes the connection's pragmas, attached databases and temporary objects. The result puts them back. */
export function capture(database: Database): () => void {
  const read = (pragma: string): string => String(database.pragma(pragma, { simple: true }));
  const lines = (sql: string): string[] => database.prepare(sql).pluck().all().map(String);
  const removals = (): string[] => [
    // Reading the temporary database would open it, and PRAGMA temp_store would then be refused.
    ...(lines("SELECT name FROM pragma_database_list").includes("temp") ? lines(DROP_TEMPORARY) : []),
    ...lines("SELECT name FROM pragma_database_list WHERE seq > 1").map((name) => `DETACH ${dialect.quoteName(name)}`),
  ];
  const pragmas = new Map(CONNECTION_PRAGMAS.map((pragma) => [pragma, read(pragma)]));
  const kept = new Set(removals());
  // This pragma cannot be read.
  const likeIsCaseSensitive = lines("SELECT 'a' NOT LIKE 'A'").join();

  return () => {
    for (const [pragma, value] of pragmas) if (read(pragma) !== value) database.pragma(`${pragma} = ${value}`);
    if (lines("SELECT 'a' NOT LIKE 'A'").join() !== likeIsCaseSensitive) {
      database.pragma(`case_sensitive_like = ${likeIsCaseSensitive}`);
    }
    for (const removal of removals()) if (!kept.has(removal)) database.exec(removal);
  };
}
