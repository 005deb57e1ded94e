// Opens a database as an application would, with each driver. The settings are those that would most disturb a migration.

/** `state` reads what a run must leave as it was, through the handle's own methods. */
const STATE = `SELECT json_array(f.foreign_keys, b.timeout, r.recursive_triggers, (SELECT count(*) FROM temp.mine)) AS state
  FROM pragma_foreign_keys AS f, pragma_busy_timeout AS b, pragma_recursive_triggers AS r`;
const SET_UP = "PRAGMA foreign_keys = ON; PRAGMA busy_timeout = 1234; CREATE TEMP TABLE mine (i)";

function synchronous(database) {
  database.exec(SET_UP);
  return {
    database,
    exec: (sql) => database.exec(sql),
    state: () => Object.values(database.prepare(STATE).all()[0])[0],
  };
}

async function client(file, intMode) {
  const { createClient } = await import("@libsql/client");
  const database = createClient({ url: file === ":memory:" ? file : `file:${file}`, intMode });
  await database.executeMultiple(SET_UP);
  return { database, state: async () => (await database.execute(STATE)).rows[0].state };
}

export const open = {
  URL: async (file) => ({ database: `sqlite:///${file}` }),
  "better-sqlite3": async (file) =>
    synchronous(new (await import("better-sqlite3")).default(file).defaultSafeIntegers()),
  libsql: async (file) => synchronous(new (await import("libsql")).default(file).defaultSafeIntegers()),
  "@libsql/client": (file) => client(file, "string"),
  async "node:sqlite"(file) {
    const { DatabaseSync } = process.getBuiltinModule("node:sqlite");
    return synchronous(new DatabaseSync(file, { readBigInts: true, returnArrays: true }));
  },
  async "bun:sqlite"(file) {
    const { Database } = process.getBuiltinModule("bun:sqlite");
    return synchronous(new Database(file, { strict: true, safeIntegers: true }));
  },
};
