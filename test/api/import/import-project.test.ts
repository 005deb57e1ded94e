import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { apply, history, importableTools, importProject, inspectUrl, resolveConfig } from "../../../src/index.js";
import { TOOL_CONFIGS } from "../../../src/sources/tool-configs/index.js";
import { configsIn } from "../../../src/sources/tool-configs/locate.js";
import { readToolConfig } from "../../../src/sources/tool-configs/reader.js";
import { cleanUp } from "../../support/clean-up.js";
import { run, startProgram } from "../../support/cli.js";
import { ALL, createDatabase, onEngines, type TestDatabase, uniqueName } from "../../support/engines.js";
import { type Files, folderWith, write } from "../../support/files.js";
import { failure, idsOf } from "../../support/project.js";
import { rolePrefix } from "../../support/roles.js";
import { PASSWORD } from "../../support/servers.js";
import { KEYS, terminal } from "../../support/terminal.js";

const read = (root: string, name: string) => readFileSync(join(root, name), "utf8");
const dbmateFile = (n: number) => `-- migrate:up\nCREATE TABLE t${n} (i INT);\n-- migrate:down\nDROP TABLE t${n};\n`;

/** Two migrations of Drizzle's in `folder`. */
const drizzleFiles = (folder: string): Files => ({
  [`${folder}/0000_a.sql`]: "CREATE TABLE a (i INT);",
  [`${folder}/0001_b.sql`]: "CREATE TABLE b (i INT);",
  [`${folder}/meta/_journal.json`]: JSON.stringify({
    entries: ["0000_a", "0001_b"].map((tag, idx) => ({ idx, tag, when: 1000 + idx })),
  }),
});

/** Leaves the database as Drizzle does after the first of those migrations. */
async function halfMigrated(db: TestDatabase, table = "__drizzle_migrations") {
  await db.query("CREATE TABLE a (i INT)");
  await db.query(`CREATE TABLE ${table} (id INT, hash TEXT, created_at BIGINT)`);
  await db.query(`INSERT INTO ${table} VALUES (1, 'x', 1000)`);
  return db;
}

const drizzleConfig = (settings: string) =>
  `import { defineConfig } from "drizzle-kit";\nexport default defineConfig({ ${settings} });`;

async function drizzleProject(more: Files = {}, at = "") {
  const db = await halfMigrated(await createDatabase.sqlite());
  const cwd = folderWith({
    ".git/HEAD": "",
    [`${at}package.json`]: "{}",
    [`${at}.env`]: `APP_DB=${db.url}`,
    [`${at}drizzle.config.ts`]: drizzleConfig(
      `dialect: "sqlite", out: "./sql", dbCredentials: { url: process.env.APP_DB! }`,
    ),
    ...drizzleFiles(`${at}sql`),
    ...more,
  });
  return { db, cwd };
}

onEngines(ALL, (create, engine) => {
  test("a config's folder, table and variable are found, and apply goes on from there", async () => {
    const db = await create();
    if (engine === "postgres") await db.query("CREATE SCHEMA drizzle");
    await halfMigrated(db, engine === "postgres" ? "drizzle.done" : "done");
    const cwd = folderWith({
      ".env.local": `APP_DB=${db.url}`,
      "drizzle.config.ts": `import { config } from "dotenv";\nconfig({ path: ".env.local", quiet: true });\n${drizzleConfig(
        `dialect: "${engine}", out: "my sql", migrations: { table: "done" }, dbCredentials: { url: process.env.APP_DB }`,
      )}`,
      ...drizzleFiles("my sql"),
    });
    expect(await importProject({ cwd })).toMatchObject({
      ...{ tool: "drizzle", marked: ["0000_a"], pending: ["0001_b"] },
      executed: [join(cwd, "drizzle.config.ts")],
    });
    expect(process.env.APP_DB).toBeUndefined();
    expect(read(cwd, "yoyo.ini")).toContain("env_file = %(here)s/.env.local\ndatabase = %(APP_DB)s\n");
    expect(idsOf(await apply({ cwd }))).toEqual(["0001_b"]);
    expect(await db.query("SELECT * FROM b")).toEqual([]);
    expect(await importProject({ cwd })).toMatchObject({ marked: [], known: ["0000_a"], pending: [], files: [] });
  });

  test("an empty database gets only a config, and one with unexplained tables gets none", async () => {
    const db = await create();
    const files = { ".env": `DATABASE_URL=${db.url}`, "db/migrations/1_a.sql": dbmateFile(1) };
    const cwd = folderWith(files);
    expect(await importProject({ cwd })).toMatchObject({ tool: "dbmate", table: null, marked: [], pending: ["1_a"] });
    await db.query("CREATE TABLE t1 (i INT)");
    const other = folderWith(files);
    expect((await failure(importProject({ cwd: other }))).message).toMatch(/has tables \(.*t1.*no history of dbmate/);
    expect(existsSync(join(other, "yoyo.ini"))).toBe(false);
  });
});

onEngines(["postgres", "mysql"], (create, engine) => {
  test("a user who cannot read the tool's table is told which right is missing", async () => {
    const user = engine === "postgres" ? `${rolePrefix()}app` : uniqueName();
    const db = await create();
    await db.query("CREATE TABLE t1 (i INT)");
    await db.query("CREATE TABLE schema_migrations (version VARCHAR(128) PRIMARY KEY)");
    await db.query("INSERT INTO schema_migrations VALUES ('1')");
    await db.query(`CREATE USER ${user} ${engine === "postgres" ? "PASSWORD" : "IDENTIFIED BY"} '${PASSWORD}'`);
    if (engine === "mysql") cleanUp(() => db.query(`DROP USER ${user}`));
    const url = Object.assign(new URL(db.url), { username: user, password: PASSWORD });
    const cwd = folderWith({ ".env": `DATABASE_URL=${url}`, "db/migrations/1_a.sql": dbmateFile(1) });
    if (engine === "mysql") {
      await db.query(`GRANT SELECT ON t1 TO ${user}`);
      await expect(importProject({ cwd })).rejects.toThrow("this user may not see every table");
      await db.query(`GRANT INSERT ON schema_migrations TO ${user}`);
    }
    await expect(importProject({ cwd })).rejects.toThrow(/dbmate's history in schema_migrations.*\n.*needs SELECT/);
  });
});

test("what the real dbmate has applied is taken over, by its variables", async () => {
  const env = "DATABASE_URL=sqlite:app.db\nDBMATE_MIGRATIONS_DIR=sql\nDBMATE_MIGRATIONS_TABLE=done\n";
  const cwd = folderWith({ ".env": env, "sql/1_a.sql": dbmateFile(1) });
  const dbmate = join(import.meta.dirname, "../../../node_modules/.bin/dbmate");
  expect(await startProgram(dbmate, ["--no-dump-schema", "up"], cwd).ended).toMatchObject({ code: 0 });
  write(cwd, { "sql/2_b.sql": dbmateFile(2) });
  expect(await importProject({ cwd })).toMatchObject({ table: "done", marked: ["1_a"] });
  expect(idsOf(await apply({ cwd }))).toEqual(["2_b"]);
});

onEngines(["postgres"], (create) => {
  const knexfile = (connection: string) => ({
    "knexfile.js": `module.exports = { client: "pg", connection: ${connection} };`,
    "migrations/1_a.js": "exports.up = (knex) => knex.schema.createTable('a', (t) => t.integer('i'));",
  });

  test("a password in the tool's config goes only into a private file that Git ignores", async () => {
    const { hosts, user, database, password = "s3c%r/t #x" } = inspectUrl((await create()).url);
    const cwd = folderWith({
      ...knexfile(JSON.stringify({ ...hosts[0], user, database, password })),
      ".gitignore": "node_modules",
    });
    const result = await importProject({ cwd });
    expect(JSON.stringify(result) + read(cwd, "yoyo.ini")).not.toContain(
      `:${encodeURIComponent(password).slice(0, 3)}`,
    );
    expect(read(cwd, ".gitignore")).toBe("node_modules\nyoyo.local.ini\n");
    expect(statSync(join(cwd, "yoyo.local.ini")).mode & 0o777).toBe(0o600);
    expect((await resolveConfig({ cwd })).database()).toMatchObject({ password, database });
  });

  test("a connection made of variables stays made of them, even if its database does not exist yet", async () => {
    const { hosts, user, password = "secret" } = inspectUrl((await create()).url);
    const cwd = folderWith({
      ".env": `H_HOST=${hosts[0]?.host}\nH_PORT=${hosts[0]?.port}\nH_USER=${user}\nH_PASS=${password}\nH_NAME=not_yet`,
      ...knexfile(
        "(({ H_HOST, H_PORT, H_USER, H_PASS, H_NAME }) => ({ host: H_HOST, port: H_PORT, user: H_USER, password: H_PASS, database: H_NAME }))(process.env)",
      ),
    });
    expect(await importProject({ cwd })).toMatchObject({ databaseExists: false, pending: ["1_a"] });
    expect(read(cwd, "yoyo.ini")).toContain("postgresql://%(H_USER)s:%(H_PASS)s@%(H_HOST)s:%(H_PORT)s/%(H_NAME)s\n");
  });
});

describe("choosing", () => {
  test("the tool's usual environment is taken, and is not committed as everyone's database", async () => {
    vi.stubEnv("NODE_ENV", "");
    const environment = (name: string) => `${name}: { client: "sqlite3", connection: { filename: "${name}.db" } }`;
    const cwd = folderWith({
      "knexfile.js": `module.exports = { ${environment("production")}, ${environment("development")} };`,
      "migrations/1_a.js": "exports.up = (knex) => knex.raw('SELECT 1');",
    });
    expect(await importProject({ cwd })).toMatchObject({ toolEnv: "development" });
    expect(read(cwd, "yoyo.ini")).not.toContain("development.db");
    expect((await resolveConfig({ cwd })).database()?.database).toBe(join(cwd, "development.db"));
    expect((await importProject({ cwd, toolEnv: "production" })).database).toContain("production.db");
    await expect(importProject({ cwd, toolEnv: "qa" })).rejects.toThrow("one of these: production, development");
    vi.unstubAllEnvs();
  });

  test("of two tools neither is chosen or run, until one is named", async () => {
    const { cwd } = await drizzleProject({ "knexfile.js": "throw new Error('ran');" });
    await expect(importProject({ cwd })).rejects.toThrow(/drizzle: .*\n.*knex: .*\nChoose one with --from/);
    expect((await importProject({ cwd, from: "drizzle" })).marked).toEqual(["0000_a"]);
  });

  test("a tool that has no migrations does not count", async () => {
    const { cwd } = await drizzleProject({ "supabase/config.toml": "", "prisma/schema.prisma": "" });
    expect((await importProject({ cwd })).tool).toBe("drizzle");
  });

  test("the one package of a monorepo is found from the top, and several are listed", async () => {
    const { cwd } = await drizzleProject({}, "packages/db/");
    await importProject({ cwd });
    expect(idsOf(await apply({ cwd }))).toEqual(["0001_b"]);
    const two = await drizzleProject({ "apps/web/drizzle.config.ts": "" }, "packages/db/");
    await expect(importProject({ cwd: two.cwd })).rejects.toThrow("in the folder of one project");
    expect((await importProject({ cwd: join(two.cwd, "packages/db/sql") })).config).toBe(
      join(two.cwd, "packages/db/yoyo.ini"),
    );
  });

  test("a folder of a tool with no config is found, and its database is named from the top of the project", async () => {
    const cwd = folderWith({
      "Cargo.toml": '[dependencies]\nsqlx = "0.8"',
      ".env": "DATABASE_URL=sqlite:app.db",
      "src/store/migrations/1_a.sql": dbmateFile(1),
    });
    expect(await importProject({ cwd })).toMatchObject({ tool: "dbmate", database: `sqlite:///${cwd}/app.db` });
  });

  test.each([
    ["sqlx", "sqlite://ROOT/app.db", { "Cargo.toml": '[dependencies]\nsqlx = "0.8"', "migrations/1_a.sql": "" }],
    ["golang-migrate", "sqlite3://ROOT/app.db?_fk=1", { "migrations/1_a.up.sql": "" }],
    ["dbmate", "sqlite://ROOT/app.db", { "db/migrations/1_a.sql": dbmateFile(1) }],
    ["diesel", "app.db", { "diesel.toml": "", "migrations/1_a/up.sql": "" }],
  ])("%s's %s is the same file to us, and no other database", async (tool, url, files) => {
    const cwd = folderWith(files);
    write(cwd, { ".env": `DATABASE_URL=${url.replace("ROOT", cwd)}` });
    expect(await importProject({ cwd })).toMatchObject({ tool, database: `sqlite:///${cwd}/app.db` });
    const events = [];
    await apply({ cwd, onEvent: (it) => events.push(it) });
    expect(existsSync(join(cwd, "app.db"))).toBe(true);
    expect(JSON.stringify(events)).not.toContain("another database");
  });

  test("an only environment is not taken where the tool has another default", async () => {
    const sqitch = folderWith({ "sqitch.conf": '[core]\n engine = sqlite\n[target "prod"]\n uri = db:sqlite:prod.db' });
    await expect(importProject({ cwd: sqitch })).rejects.toThrow("Pass --tool-env with one of these: prod");
    const cwd = folderWith({
      "flyway.toml": '[flyway]\nurl = "jdbc:sqlite:dev.db"\n[environments.prod]\nurl = "jdbc:sqlite:prod.db"',
      "sql/V1__a.sql": "",
    });
    expect((await importProject({ cwd, dryRun: true })).database).toBe(`sqlite:///${cwd}/dev.db`);
    expect((await importProject({ cwd, toolEnv: "prod" })).database).toBe(`sqlite:///${cwd}/prod.db`);
  });

  test("Flyway's placeholders in other brackets are refused", async () => {
    const conf = "flyway.url=jdbc:sqlite:a.db\nflyway.placeholderPrefix=#{\nflyway.placeholders.a=1";
    const cwd = folderWith({ "flyway.conf": conf, "sql/V1__a.sql": "SELECT '#{a}';" });
    await expect(importProject({ cwd })).rejects.toThrow("placeholders of the form #{NAME}");
  });

  test("the database of --env is the one that apply uses next", async () => {
    const { cwd, db } = await drizzleProject({ ".env": "APP_DB=sqlite:other.db" });
    write(cwd, { ".env.staging": `APP_DB=${db.url}` });
    await importProject({ cwd, env: "staging" });
    expect(idsOf(await apply({ cwd }))).toEqual(["0001_b"]);
  });

  test("an empty history does not explain a database's tables", async () => {
    const { cwd, db } = await drizzleProject();
    await db.query("DELETE FROM __drizzle_migrations");
    await expect(importProject({ cwd })).rejects.toThrow("has tables (a)");
  });

  test("a given database wins, and makes a config that cannot run unnecessary", async () => {
    const { cwd, db } = await drizzleProject({ "drizzle.config.ts": "process.exit(1);", ...drizzleFiles("drizzle") });
    await expect(importProject({ cwd })).rejects.toThrow(
      /cannot be run: The file called process\.exit\(1\).\n.*--database/,
    );
    expect((await importProject({ cwd, database: db.url })).marked).toEqual(["0000_a"]);
    expect(idsOf(await apply({ cwd }))).toEqual(["0001_b"]);
  });

  test("DATABASE_URL does not stand in for the config's own variable", async () => {
    const { cwd } = await drizzleProject({ ".env": "DATABASE_URL=sqlite:///other.db" });
    await expect(importProject({ cwd })).rejects.toThrow("Set APP_DB,");
  });

  test("a config that opens the database is not run", async () => {
    const code = "require('node:fs').writeFileSync('ran', ''); new Source().initialize();";
    const { cwd } = await drizzleProject({ "drizzle.config.ts": code });
    await expect(importProject({ cwd })).rejects.toThrow("because it calls initialize()");
    expect(existsSync(join(cwd, "ran"))).toBe(false);
  });

  test("an existing yoyo.ini is used, and never changed", async () => {
    const { cwd, db } = await drizzleProject({ "migrations/.keep": "", "yoyo.ini": "[DEFAULT]\nsources = migrations" });
    await expect(importProject({ cwd })).rejects.toThrow("yoyo.ini is never overwritten");
    const text = `[DEFAULT]\nsources = sql\ndatabase = ${db.url}`;
    write(cwd, { "yoyo.ini": text, ".env": "APP_DB=other.db" });
    expect(await importProject({ cwd })).toMatchObject({ marked: ["0000_a"], files: [] });
    expect(read(cwd, "yoyo.ini")).toBe(text);
  });

  test("a yoyo project's Python is converted", async () => {
    const cwd = folderWith({
      "yoyo.ini": "[DEFAULT]\nsources = migrations\ndatabase = sqlite:///app.db",
      "migrations/a.py": 'from yoyo import step\nsteps = [step("CREATE TABLE a (i INT)")]\n',
    });
    expect((await importProject({ cwd })).tool).toBe("yoyo");
    expect(idsOf(await apply({ cwd }))).toEqual(["a"]);
  });
});

test("a dry run, a no and a refused history each change nothing", async () => {
  const { cwd, db } = await drizzleProject();
  expect((await importProject({ cwd, dryRun: true })).files).toMatchObject([{ path: join(cwd, "yoyo.ini") }]);
  expect((await failure(importProject({ cwd, confirm: () => false }))).code).toBe("NOT_CONFIRMED");
  const confirm = () => db.query("INSERT INTO __drizzle_migrations VALUES (2, 'y', 5)").then(() => true);
  expect((await failure(importProject({ cwd, confirm }))).code).toBe("IMPORT_REFUSED");
  expect(existsSync(join(cwd, "yoyo.ini"))).toBe(false);
  expect((await history({ cwd, database: db.url, sources: "sql" })).map((it) => it.status)).toEqual([
    "unapplied",
    "unapplied",
  ]);
});

test("the command asks on a terminal, and without one prints JSON that a noisy config does not spoil", async () => {
  const { cwd } = await drizzleProject();
  write(cwd, { "drizzle.config.ts": `console.log("hello");\n${read(cwd, "drizzle.config.ts")}` });
  const { stdout, stderr } = await run(["import", "--json", "--dry-run"], cwd);
  expect(JSON.parse(stdout)).toMatchObject({ tool: "drizzle", marked: ["0000_a"] });
  expect(stderr).toContain("drizzle.config.ts is code, so it is run");
  const session = terminal(["import"], cwd);
  await session.answer("Make these changes?", "y", KEYS.enter);
  expect(await session.exited).toBe(0);
  expect(session.raw()).toMatch(/Would mark 0000_a.*Marked 0000_a.*Next: migrate apply/s);
});

describe("the tools' configs", () => {
  test("every format has one", () => {
    expect(["yoyo", "pogo", ...TOOL_CONFIGS.map(({ tool }) => tool)]).toEqual(
      expect.arrayContaining([...importableTools]),
    );
  });

  const PG = "postgresql://u:p@localhost:1/app";
  test.each<[string, Files, object]>([
    [
      "prisma",
      {
        "prisma/schema.prisma": 'datasource db {\n url = env("POOL")\n directUrl = env("DIRECT")\n}',
        "prisma/.env": `DIRECT=${PG}`,
      },
      { database: PG },
    ],
    [
      "prisma",
      {
        "prisma.config.ts": `import { defineConfig, env } from "prisma/config";
          export default defineConfig({ migrations: { path: "db" }, datasource: { url: env("URL") } });`,
      },
      { database: PG, folders: [expect.stringMatching(/\/db$/)] },
    ],
    [
      "knex",
      {
        "knexfile.ts": `export default { client: "pg", connection: async () => ({ connectionString: "${PG}", ssl: true }),
          migrations: { directory: ["a", "b"], schemaName: "meta" } };`,
      },
      {
        database: `${PG}?ssl=%7B%22rejectUnauthorized%22%3Atrue%7D`,
        folders: ["a", "b"],
        table: "meta.knex_migrations",
      },
    ],
    [
      "typeorm",
      {
        "src/data-source.ts": `// typeorm\nexport const Source = { options: { type: "mariadb", host: "localhost", username: "u",
          database: "app", migrations: ["dist/db/**/*{.ts,.js}"], migrationsTableName: "done" } };`,
        "src/db/1-a.ts": "",
      },
      { database: "mysql://u@localhost/app", folders: [expect.stringMatching(/\/src\/db$/)], table: "done" },
    ],
    [
      "sequelize",
      {
        ".sequelizerc": `module.exports = { config: "db.json", "migrations-path": "db" };`,
        "db.json": JSON.stringify({
          development: { use_env_variable: "URL", migrationStorageTableName: "done" },
          test: { url: "x" },
        }),
      },
      { database: PG, folders: ["db"], table: "done", environment: "development" },
    ],
    [
      "node-pg-migrate",
      { "package.json": JSON.stringify({ scripts: { m: "node-pg-migrate up -m db -t done -d URL" } }) },
      { database: PG, folders: ["db"], table: "done" },
    ],
    [
      "flyway",
      {
        "flyway.conf":
          "flyway.url=jdbc:postgresql://localhost:1/app\nflyway.user=u\nflyway.password=p\nflyway.schemas=a,b\nflyway.locations=filesystem:x, classpath:y/{vendor}",
      },
      { database: PG, schema: "a", folders: ["x", "src/main/resources/y/postgresql"] },
    ],
    [
      "flyway",
      {
        "flyway.toml": '[flyway]\ntable = "done"\n[environments.default]\nurl = "jdbc:mariadb://localhost/app?user=u"',
      },
      { database: "mysql://u@localhost/app", table: "done" },
    ],
    [
      "atlas",
      {
        "atlas.hcl":
          'variable "u" {\n default = getenv("URL")\n}\nenv "dev" {\n migration {\n  dir = "file://db"\n }\n url = var.u\n}',
      },
      { database: PG, folders: ["db"] },
    ],
    [
      "sqitch",
      {
        "sqitch.conf":
          '[core]\n engine = pg\n top_dir = db\n[engine "pg"]\n target = a\n registry = meta\n[target "a"]\n uri = db:pg://u:p@localhost:1/app',
      },
      { database: PG, folders: ["db"], table: "meta.changes" },
    ],
    [
      "postgrator",
      {
        ".postgratorrc.json":
          '{ "migrationPattern": "db/*", "driver": "pg", "host": "localhost", "port": 1, "database": "app", "username": "u", "password": "p" }',
      },
      { database: PG, folders: ["db"] },
    ],
    [
      "supabase",
      { "supabase/config.toml": "[db]\nport = 1" },
      { database: "postgresql://postgres:postgres@127.0.0.1:1/postgres" },
    ],
  ])("%s's is read (%#)", async (tool, files, expected) => {
    const [located] = configsIn([folderWith(files)], TOOL_CONFIGS);
    expect(located?.config.tool).toBe(tool);
    const request = { variables: { URL: PG, NODE_ENV: "development" }, environment: undefined, emit() {} };
    expect(located && (await readToolConfig(located, request))).toMatchObject(expected);
  });
});
