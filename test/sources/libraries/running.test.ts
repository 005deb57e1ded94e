import { PGlite } from "@electric-sql/pglite";
import { expect, test } from "vitest";
import { apply, rollback } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { ALL, createDatabase, ENDLESS, onEngines, SERVERS } from "../../support/engines.js";
import { type Files, write } from "../../support/files.js";
import { link } from "../../support/installed.js";
import { failure, project } from "../../support/project.js";

async function projectOf(tool: string, files: Files, create = createDatabase.sqlite) {
  const p = await project(files, create);
  link(p.root, tool);
  return p;
}

const knex = (body: string, more = "") => `${more}\nexports.up = async (knex) => { ${body} };`;
const TABLE = { "1_t.js": knex('await knex.schema.createTable("t", (t) => t.integer("i"));') };
const NO_TRANSACTION = "exports.config = { transaction: false };";

onEngines(ALL, (create) => {
  test("a failure shows the statement, and undoes even what a nested transaction committed", async () => {
    const body = 'await knex.transaction((inner) => inner("t").insert({ i: 1 })); await knex("missing").del();';
    const p = await projectOf("knex", { ...TABLE, "2_b.js": knex(body) }, create);
    expect((await failure(apply(p.options))).message).toMatch(
      /2_b\.js.*\n.*delete from .missing.[\s\S]*Nothing from this attempt was kept/,
    );
    expect(await p.db.column("SELECT i FROM t")).toEqual([]);

    p.write({ "2_b.js": knex('await knex("_yoyo_migration").del();') });
    expect((await failure(apply(p.options))).message).toContain("_yoyo_migration");
    expect(await p.db.applied()).toEqual(["1_t"]);
  });

  test("a nested transaction after DDL is rolled back alone", async () => {
    const body = `await knex.schema.createTable("t", (t) => t.integer("i"));
      await knex("t").insert({ i: 1 });
      await knex.raw("BEGIN"); await knex("t").insert({ i: 2 }); await knex.raw("ROLLBACK");`;
    const p = await projectOf("knex", { "1_t.js": knex(body) }, create);
    await apply(p.options);
    expect(await p.db.column("SELECT i FROM t")).toEqual([1]);
  });
});

onEngines(SERVERS, (create, engine) => {
  test("a statement of the library's is cancelled, and its migration undone", async () => {
    const body = `await knex("t").insert({ i: 1 }); await knex.raw("${ENDLESS[engine]}");`;
    const p = await projectOf("knex", { ...TABLE, "2_b.js": knex(body) }, create);
    const stop = new AbortController();
    const onEvent = (event) => {
      p.options.onEvent(event);
      if (event.type === "statement" && event.text === ENDLESS[engine]) setTimeout(() => stop.abort(), 50);
    };
    expect(await failure(apply({ ...p.options, onEvent, signal: stop.signal }))).toMatchObject({ code: "ABORTED" });
    expect(await p.db.column("SELECT i FROM t")).toEqual([]);
    expect(await p.statuses()).toEqual({ "1_t": "applied", "2_b": "unapplied" });
    expect(p.warnings()).toEqual([]);
  });
});

test.each([
  ["", "await drop('a'); await drop('b');"],
  [NO_TRANSACTION, "await Promise.all([drop('a'), drop('b')]);"],
])("rebuilding SQLite's tables keeps the rows that refer to them (%#)", async (config, calls) => {
  const tables = `await knex.raw(\`CREATE TABLE a (id INTEGER PRIMARY KEY, old TEXT);
    CREATE TABLE b (a_id INT REFERENCES a (id) ON DELETE CASCADE, old TEXT);
    INSERT INTO a VALUES (1, ''); INSERT INTO b VALUES (1, '')\`);`;
  const rebuild = `const drop = (name) => knex.schema.alterTable(name, (t) => t.dropColumn("old")); ${calls}`;
  const p = await projectOf("knex", { "1_a.js": knex(tables), "2_b.js": knex(rebuild, config) });
  await apply(p.options);
  expect(await p.db.query("SELECT * FROM a, b")).toEqual([{ id: 1, a_id: 1 }]);
  expect(p.warnings()).toEqual([]);
});

test("the knexfile decides on the client's name, the names of columns and the transaction", async () => {
  const body = `await knex.schema.createTable(knex.client.config.client.replace("-", "_"), (t) => t.integer("userId"));
    await knex.raw("VACUUM");`;
  const p = await projectOf("knex", { "1_a.js": knex(body) });
  write(p.root, {
    "knexfile.js": `module.exports = { client: "better-sqlite3", migrations: { disableTransactions: true },
      wrapIdentifier: (name, wrap) => wrap(name.replace("Id", "_id")) };`,
  });
  await apply(p.options);
  expect(await p.db.column("SELECT name FROM pragma_table_info('better_sqlite3')")).toEqual(["user_id"]);
});

test("the plugins in the config of kysely-ctl are used", async () => {
  const up = 'export const up = (db) => db.schema.createTable("userRoles").addColumn("i", "integer").execute();';
  const p = await projectOf("kysely", { "1_a.ts": up });
  write(p.root, {
    ".config/kysely.config.ts":
      'import { CamelCasePlugin } from "kysely"; export default { plugins: [new CamelCasePlugin()] };',
  });
  await apply(p.options);
  expect(await p.db.tables()).toEqual(["user_roles"]);
});

test("a library runs on PGlite", async () => {
  const database = new PGlite();
  cleanUp(() => database.close());
  const p = await projectOf("knex", {
    ...TABLE,
    "2_b.js": knex('await knex("t").insert({ i: await knex("t").del() + 4 });'),
  });
  await apply({ ...p.options, database });
  expect((await database.query("SELECT i FROM t")).rows).toEqual([{ i: 4 }]);
});

onEngines(["postgres"], (create) => {
  test("a migration that commits by itself gets out of its transaction, as it does in its tool", async () => {
    const body = 'await knex.raw("COMMIT"); await knex.raw("CREATE INDEX CONCURRENTLY by_i ON t (i)");';
    const p = await projectOf("knex", { ...TABLE, "2_b.js": knex(body) }, create);
    await apply(p.options);
    expect(await p.db.column("SELECT indexname FROM pg_indexes WHERE tablename = 't'")).toEqual(["by_i"]);
    expect(p.warnings()).toEqual([]);
  });

  test("two transactions at once are refused, since they would share the connection", async () => {
    const body = 'await Promise.all([1, 2].map((i) => knex.transaction((it) => it("t").insert({ i }))));';
    const p = await projectOf("knex", { ...TABLE, "2_b.js": knex(body, NO_TRANSACTION) }, create);
    expect((await failure(apply(p.options))).message).toContain("while another is open");
  });

  test("the knexfile's search path holds unless the run names a schema", async () => {
    const p = await projectOf("knex", TABLE, create);
    write(p.root, { "knexfile.js": 'module.exports = { client: "pg", searchPath: ["app", "public"] };' });
    await p.db.query("CREATE SCHEMA app; CREATE SCHEMA tenant");
    await apply(p.options);
    await apply({ ...p.options, schema: "tenant" });
    expect(await p.db.column("SELECT schemaname FROM pg_tables WHERE tablename = 't' ORDER BY 1")).toEqual([
      "app",
      "tenant",
    ]);
  });

  test("node-pg-migrate's --decamelize and down = false are honoured", async () => {
    const text = 'exports.up = (pgm) => pgm.createTable("userRoles", {}); exports.down = false;';
    const p = await projectOf("node-pg-migrate", { "1_a.js": text }, create);
    write(p.root, { "package.json": '{ "scripts": { "migrate": "node-pg-migrate --decamelize" } }' });
    await apply(p.options);
    expect((await failure(rollback(p.options))).message).toContain("down = false");
    expect(await p.db.tables()).toEqual(["user_roles"]);
  });
});
