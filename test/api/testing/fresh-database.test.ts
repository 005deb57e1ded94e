import { existsSync, readdirSync, readFileSync, rmSync, utimesSync } from "node:fs";
import { dirname, join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import Sqlite from "better-sqlite3";
import mysql from "mysql2/promise";
import pg from "pg";
import postgres from "postgres";
import { beforeEach, expect, test, vi } from "vitest";
import { freshDatabase } from "../../../src/api/testing/index.js";
import { history } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { startProgram } from "../../support/cli.js";
import { ALL, available, createDatabase, onEngines, SERVERS, uniqueName } from "../../support/engines.js";
import { folderWith, write } from "../../support/files.js";
import { failure, project } from "../../support/project.js";

const BUILT = new URL("../../../dist/testing.js", import.meta.url);
const USERS = { "a.sql": "CREATE TABLE users (id INT);\nINSERT INTO users VALUES (1);" };
const OWN_NAME = {
  sqlite: "SELECT file AS name FROM pragma_database_list",
  postgres: "SELECT current_database() AS name",
  mysql: "SELECT DATABASE() AS name",
};
const NAME = /migrate_(test|template)_[0-9a-z]+/g;

/** Notes its database in the file `runs`, and then waits for as long as the file `hold` exists. */
const countedOn = (engine) => `import { appendFileSync, existsSync } from "node:fs";
  export async function apply(db) {
    appendFileSync(new URL("../runs", import.meta.url), (await db.query("${OWN_NAME[engine]}"))[0].name + "\\n");
    while (existsSync(new URL("../hold", import.meta.url))) await new Promise((done) => setTimeout(done, 20));
  }`;

beforeEach(() => {
  vi.stubEnv("TMPDIR", folderWith({}));
  return () => void vi.unstubAllEnvs();
});

async function fresh(options) {
  const database = await freshDatabase(options);
  cleanUp(database.drop);
  return database;
}

/** Connects as an application would. Each query resolves to its rows, as arrays. */
async function connect({ url, name }) {
  if (url.startsWith("sqlite")) {
    const database = new Sqlite(name, { fileMustExist: true });
    cleanUp(() => database.close());
    return async (sql) => (database.prepare(sql).reader ? database.prepare(sql).raw().all() : database.exec(sql));
  }
  if (url.startsWith("mysql")) {
    const connection = (await mysql.createConnection(url)).on("error", () => {});
    cleanUp(() => connection.destroy());
    return async (sql) => (await connection.query({ sql, rowsAsArray: true }))[0];
  }
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  cleanUp(() => client.end());
  return async (text) => (await client.query({ text, rowMode: "array" })).rows;
}

const idsIn = async (database) => (await (await connect(database))("SELECT id FROM users ORDER BY 1")).flat();

/** A project that knows on which databases its migrations have run. Other test files may use the same server. */
async function watched(files, create, settings = "") {
  const p = await project(files, create, settings);
  p.write({ "z.mjs": countedOn(p.db.engine) });
  const migrated = () =>
    (existsSync(join(p.root, "runs")) && readFileSync(join(p.root, "runs"), "utf8").match(NAME)) || [];
  async function existing(names) {
    const all =
      p.db.engine === "sqlite"
        ? readdirSync(process.env.TMPDIR, { recursive: true })
        : await p.db.column(p.db.engine === "mysql" ? "SHOW DATABASES" : "SELECT datname FROM pg_database");
    return names.filter((name) => all.join().includes(name.match(NAME)[0]));
  }
  return {
    ...p,
    migrated,
    existing,
    runs: () => migrated().length,
    templates: () => existing(migrated()),
    inAnotherProcess: () =>
      startProgram(
        process.execPath,
        [
          "--input-type=module",
          "-e",
          `import { freshDatabase } from "${BUILT}"; await (await freshDatabase()).drop();`,
        ],
        p.root,
      ),
  };
}

onEngines(ALL, (create, engine) => {
  test("calls at the same time migrate once, and each gets a database of its own that drop removes", async () => {
    const p = await watched(USERS, create);
    const options = { ...p.options, database: `${p.db.url}_absent` };
    const [one, two, three] = await Promise.all([fresh(options), fresh(options), fresh(options)]);
    const query = await connect(one);
    await query("INSERT INTO users VALUES (2)");
    expect([p.runs(), await idsIn(one), await idsIn(two)]).toEqual([1, [1, 2], [1]]);
    expect(await history({ ...p.options, database: three.url })).toMatchObject([
      { status: "applied" },
      { status: "applied" },
    ]);

    await query("BEGIN");
    await query("INSERT INTO users VALUES (3)");
    await Promise.all([one.drop(), one.drop(), two.drop(), three.drop()]);
    await one.drop();
    expect(await p.existing([one.name, two.name, three.name])).toEqual([]);
    await expect(connect({ url: options.database, name: `${p.db.name}_absent` })).rejects.toThrow(
      /absent|unable to open/,
    );
  });

  test("an edit replaces the project's template, and leaves another project's and the named database alone", async () => {
    const p = await watched(USERS, create);
    const other = await watched(USERS, create);
    await fresh({ ...other.options, database: p.db.url });
    const early = await fresh(p.options);
    p.write({ "b.sql": "INSERT INTO users VALUES (2);" });
    expect([await idsIn(await fresh(p.options)), await idsIn(early)]).toEqual([[1, 2], [1]]);
    expect([await p.templates(), await other.templates()]).toEqual([[p.migrated()[1]], [other.migrated()[0]]]);
    expect(await p.db.allTables()).toEqual([]);
  });

  test("a build that fails or is killed leaves no template for the next call to copy", async () => {
    const p = await watched({ ...USERS, "zz.sql": "oops;" }, create);
    expect(await failure(freshDatabase(p.options))).toMatchObject({ code: "MIGRATION_FAILED", migration: "zz" });
    expect([p.runs(), await p.templates()]).toEqual([1, []]);

    p.write({ "zz.sql": "INSERT INTO users VALUES (2);" });
    write(p.root, { hold: "" });
    const doomed = p.inAnotherProcess();
    await expect.poll(p.runs).toBe(2);
    await fresh({ database: p.db.url, migrations: [] });
    expect(await p.templates()).toHaveLength(1);
    const waiting = fresh(p.options);
    await expect.poll(() => p.events.some(({ type }) => type === "wait")).toBe(true);
    doomed.child.kill("SIGKILL");
    await doomed.ended;
    rmSync(join(p.root, "hold"));
    expect([await idsIn(await waiting), p.runs()]).toEqual([[1, 2], 3]);
    expect([await p.inAnotherProcess().ended, p.runs()]).toMatchObject([{ code: 0, stderr: "" }, 3]);
  });

  test("a build during which an imported file is edited leaves no template under the old contents", async () => {
    const late = `export const apply = async (db) => db.query((await import("../insert.ts")).sql);`;
    const p = await watched({ ...USERS, "zz.ts": late }, create);
    const inserting = (id) => ({ "insert.ts": `export const sql = "INSERT INTO users VALUES (${id})";` });
    write(p.root, { ...inserting(2), hold: "" });
    const building = fresh(p.options);
    await expect.poll(p.runs).toBe(1);
    write(p.root, inserting(3));
    rmSync(join(p.root, "hold"));
    expect(await idsIn(await building)).toEqual([1, 3]);
    write(p.root, inserting(2));
    expect(await idsIn(await fresh(p.options))).toEqual([1, 2]);
  });

  test("a template that nobody has used for a day goes, and a database that only looks like one stays", async () => {
    const p = await watched(USERS, create);
    const { name } = await fresh(p.options);
    const [old] = p.migrated();
    const alike = old.replace(/.$/, (last) => (last === "0" ? "1" : "0"));
    if (engine === "sqlite") {
      utimesSync(join(dirname(name), "..", old), 0, 0);
      write(join(dirname(name), "..", alike), { "test.db": "" });
      utimesSync(join(dirname(name), "..", alike), 0, 0);
    } else {
      await p.db.query(`CREATE DATABASE ${alike}`);
      await p.db.query(
        engine === "mysql"
          ? `UPDATE ${old}._migrate_template SET used_at = 0`
          : `COMMENT ON DATABASE ${old} IS '{"usedAtMs":0}'`,
      );
    }
    await fresh({ database: p.db.url, migrations: [] });
    expect(await p.existing([old, alike])).toEqual([alike]);
  });
});

test("whatever changes the result gives a new template, and nothing else does", async () => {
  const p = await watched(
    {
      "a.ts": `import { readFileSync } from "node:fs";
        import { base } from "@/index";
        const seed = Number(readFileSync(new URL("../seed.txt", import.meta.url)));
        export const apply = (db) => db.query(\`CREATE TABLE users AS SELECT \${base + seed + (db.parameters.n ?? 0)} AS id\`);`,
    },
    createDatabase.sqlite,
    "editor = %(NOT_SET_ANYWHERE)s",
  );
  write(p.root, {
    "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
    "lib/index.ts": 'export * from "./base";',
    "lib/base.ts": "export const base = 1;",
    "seed.txt": "0",
  });
  const look = async (more = {}) => [...(await idsIn(await fresh({ ...p.options, ...more }))), p.runs()];
  expect([await look(), await look({ logger: {}, lockTimeout: 9 })]).toEqual([
    [1, 1],
    [1, 1],
  ]);
  expect([await look({ parameters: { n: 5 } }), await look()]).toEqual([
    [6, 2],
    [1, 2],
  ]);
  write(p.root, { "lib/base.ts": "export const base = 2;" });
  expect(await look()).toEqual([2, 3]);
  write(p.root, { "seed.txt": "10" });
  expect(await look()).toEqual([12, 4]);
  p.write({ "post-apply.sql": "UPDATE users SET id = -id;" });
  expect([await look(), await look({ cacheKey: "new" })]).toEqual([
    [-12, 5],
    [-12, 6],
  ]);
  expect(await look({ application: { create: [{ code: "UPDATE users SET id = 7" }] } })).toEqual([-7, 7]);
});

test("an edit of a script or a data file counts in the same process, however the migration names it", async () => {
  const p = await watched(
    {
      "a.ts": `import { readdirSync, readFileSync } from "node:fs";
        import { join } from "node:path";
        import { esm } from "../my lib/index.mjs";
        import common from "../my lib/common.cjs";
        const here = import.meta.dirname;
        const paths = [
          "data/from-cwd.txt",
          join(here, "..", "data", "joined.txt"),
          \`\${here}/../data/städte 1.txt\`,
          ...readdirSync(here + "/../listed").map((name) => join(here, "../listed", name)),
          ...["x"].map((name) => \`computed/seed-\${name}.txt\`),
        ];
        const sum = paths.reduce((sum, path) => sum + Number(readFileSync(path)), esm + common.n);
        export const apply = (db) => db.query(\`CREATE TABLE users AS SELECT \${sum} AS id\`);`,
    },
    createDatabase.sqlite,
  );
  const filesWith = (n) => ({
    "my lib/esm.mjs": `import "./index.mjs"; export const esm = ${n};`,
    "my lib/common.cjs": `exports.n = ${n};`,
    ...{ "data/from-cwd.txt": n, "data/joined.txt": n, "data/städte 1.txt": n },
    ...{ [`listed/${n}.txt`]: n, "computed/seed-x.txt": n },
  });
  write(p.root, { ...filesWith("0"), "my lib/index.mjs": 'export * from "./esm.mjs";' });
  const before = process.cwd();
  process.chdir(p.root);
  cleanUp(() => process.chdir(before));
  const sums = await idsIn(await fresh(p.options));
  for (const [path, text] of Object.entries(filesWith("1"))) {
    write(p.root, { [path]: text });
    sums.push(...(await idsIn(await fresh(p.options))));
  }
  write(p.root, { "unused.txt": "9" });
  await fresh(p.options);
  expect([sums, p.runs()]).toEqual([[0, 1, 2, 3, 4, 5, 6, 7], 8]);
});

test("two functions with the same text do not share a template, and one function keeps its own", async () => {
  let runs = 0;
  const making = (id) => ({
    database: "sqlite:///:memory:",
    migrations: [{ id: "a", apply: (db) => ++runs && db.query(`CREATE TABLE users AS SELECT ${id} AS id`) }],
  });
  const one = making(1);
  const ids = [];
  for (const options of [one, one, making(2)]) ids.push(...(await idsIn(await fresh(options))));
  expect([ids, runs]).toEqual([[1, 1, 2], 2]);
});

test.each([
  ["file:./dev.db?connection_limit=1", "file:PATH?connection_limit=1"],
  ["file:dev.db?mode=memory", "file:PATH"],
  ["sqlite:db/dev.db", "sqlite:PATH"],
  ["sqlite:///dev.db", "sqlite:///PATH"],
])("the URL for %s has the same form", async (database, form) => {
  const options = { cwd: folderWith({}), migrations: [{ id: "a", sql: USERS["a.sql"] }] };
  const { url, name } = await fresh({ ...options, database });
  expect(url).toBe(form.replace("PATH", name));
  expect([await history({ ...options, database: url }), readdirSync(options.cwd)]).toMatchObject([
    [{ status: "applied" }],
    [],
  ]);
});

test.skipIf(!available.pgbouncer)("a transaction pooler is refused", async () => {
  const database = (await createDatabase.postgres()).url.replace(/:\d+\//, `:${available.pgbouncer.port}/`);
  expect((await failure(freshDatabase({ database, migrations: [] }))).message).toContain("connection pooler");
});

test("a pglite:// URL gives a folder that PGlite opens", async () => {
  const { url, name } = await fresh({ database: "pglite://./absent", migrations: [{ id: "a", sql: USERS["a.sql"] }] });
  const pglite = new PGlite(name);
  cleanUp(() => pglite.close());
  expect([url, (await pglite.query("SELECT id FROM users")).rows]).toEqual([`pglite://${name}`, [{ id: 1 }]]);
});

test("an open connection is refused", async () => {
  const error = await failure(freshDatabase({ database: new Sqlite(":memory:"), migrations: [] }));
  expect([error.code, error.message]).toEqual(["USAGE", expect.stringContaining("needs a URL")]);
});

onEngines(SERVERS, (create, engine) => {
  test("an account that may not create databases is told what it needs, and that is enough", async () => {
    const [db, user] = [await create(), uniqueName()];
    const isMysql = engine === "mysql";
    await db.query(`CREATE USER ${user} ${isMysql ? "IDENTIFIED BY" : "PASSWORD"} 'p@ss/w rd'`);
    const database = db.url.replace(/\/\/.*@/, `//${user}:p%40ss%2Fw%20rd@`);
    const options = { database, migrations: [{ id: "a", sql: USERS["a.sql"] }] };
    const { message } = await failure(freshDatabase(options));
    await db.query(/run (.*?)( TO the user)?, or/.exec(message)[1] + (isMysql ? ` TO ${user}` : ""));
    expect(await idsIn(await fresh(options))).toEqual([1]);
  });
});

onEngines(["postgres"], (create) => {
  test("migrations that on_connect runs as another role own the database, and postgres.js takes the URL", async () => {
    const [db, role] = [await create(), uniqueName()];
    await db.query(`CREATE ROLE ${role}`);
    const migrations = [{ id: "a", sql: USERS["a.sql"] }];
    const sql = postgres((await fresh({ database: db.url, migrations, onConnect: `SET ROLE ${role}` })).url);
    cleanUp(() => sql.end());
    expect(await sql`SELECT tableowner FROM pg_tables WHERE tablename = 'users'`).toEqual([{ tableowner: role }]);
  });

  test("a copy has the database's own settings, grants and comment, its schema, and the URL's parameters", async () => {
    const [db, role] = [await create(), uniqueName()];
    await db.query(`CREATE ROLE ${role}`);
    const statements = [
      `ALTER DATABASE %I SET search_path = "a, B", public`,
      "ALTER DATABASE %I SET app.motto = 'it''s, =fine'",
      `ALTER ROLE ${role} IN DATABASE %I SET work_mem = '7MB'`,
      "REVOKE TEMPORARY ON DATABASE %I FROM PUBLIC",
      `GRANT CREATE ON DATABASE %I TO ${role} WITH GRANT OPTION`,
      "COMMENT ON DATABASE %I IS 'mine'",
      "ALTER DATABASE %I CONNECTION LIMIT 9",
    ];
    const sql = statements.map((it) => `DO $$ BEGIN EXECUTE format($f$${it}$f$, current_database()); END $$;`);
    const migrations = [{ id: "a", sql: `${USERS["a.sql"]}\n${sql.join("\n")}` }];
    const database = `${db.url.replace(db.name, "postgres")}?application_name=my%20app`;
    const query = await connect(await fresh({ database, migrations, schema: "a, B" }));
    expect(
      await query(`SELECT id, current_schema(), current_setting('app.motto'), current_setting('application_name'),
        has_database_privilege('${role}', d.oid, 'TEMP'), has_database_privilege('${role}', d.oid, 'CREATE WITH GRANT OPTION'),
        shobj_description(d.oid, 'pg_database'), datconnlimit, setconfig
        FROM users, pg_database d JOIN pg_db_role_setting ON setdatabase = d.oid AND setrole <> 0 WHERE datname = current_database()`),
    ).toEqual([[1, "a, B", "it's, =fine", "my app", false, true, "mine", 9, ["work_mem=7MB"]]]);
  });
});

onEngines(["mysql"], (create) => {
  test("a copy has the views, routines, triggers, keys, counters and rows, and none leads to the template", async () => {
    const sql = `CREATE SEQUENCE s START WITH 50;
      CREATE TABLE users (id INT AUTO_INCREMENT PRIMARY KEY, twice INT AS (id * 2), n INT DEFAULT NEXTVAL(s), b BLOB INVISIBLE);
      CREATE TABLE log (id INT, FOREIGN KEY (id) REFERENCES users (id));
      CREATE TRIGGER noted AFTER INSERT ON users FOR EACH ROW INSERT INTO log VALUES (NEW.id);
      CREATE FUNCTION greet() RETURNS TEXT CHARSET utf8mb4 DETERMINISTIC RETURN 'zoë';
      CREATE VIEW z AS SELECT id, twice, n, greet() AS g FROM users;
      CREATE VIEW a AS SELECT * FROM z;
      INSERT INTO users (b) VALUES (X'ff'), (NULL);
      DELETE FROM log WHERE id = 2;
      DELETE FROM users WHERE id = 2;`;
    const p = await watched({ "a.sql": sql }, create);
    const query = await connect(await fresh(p.options));
    await query("INSERT INTO users (n) VALUES (0)");
    expect(await query("SELECT * FROM a")).toEqual([
      [1, 2, 50, "zoë"],
      [3, 6, 0, "zoë"],
    ]);
    expect([
      await query("SELECT * FROM log"),
      await query("SELECT HEX(b), NEXTVAL(s) > 51 FROM users LIMIT 1"),
    ]).toEqual([[[1], [3]], [["FF", 1]]]);
    await expect(query("INSERT INTO log VALUES (9)")).rejects.toThrow("foreign key");
    expect([await idsIn(await fresh(p.options)), p.runs()]).toEqual([[1], 1]);
  });

  test.each([
    [
      "CREATE EVENT e ON SCHEDULE EVERY 1 DAY DO DO 1",
      "SELECT event_name FROM information_schema.events WHERE event_schema = DATABASE()",
      "e",
    ],
    ["CREATE TABLE t (c VARCHAR(9) DEFAULT '😀') CHARSET utf8mb4", "INSERT INTO t () VALUES () RETURNING c", "😀"],
    [
      "GRANT SELECT ON users TO CURRENT_USER",
      "SELECT table_name FROM mysql.tables_priv WHERE db = DATABASE()",
      "users",
    ],
  ])("after %s, which a copy would lose, the migrations run each time", async (sql, probe, expected) => {
    const p = await watched({ ...USERS, "b.sql": `${sql};` }, create);
    expect(await (await connect(await fresh(p.options)))(probe)).toEqual([[expected]]);
    expect(p.migrated()).toEqual([expect.stringContaining("template"), expect.stringContaining("test")]);
  });
});
