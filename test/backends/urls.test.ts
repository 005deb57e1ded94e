import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { apply, dump, type MigrateEvent, restore } from "../../src/index.js";
import { redact } from "../../src/text/redact.js";
import { run } from "../support/cli.js";
import { available, onEngines, SERVERS } from "../support/engines.js";
import { folderWith } from "../support/files.js";

const migrations = [{ id: "a", sql: "CREATE TABLE t (i INT)" }];
const CA = available.certificate;

onEngines(SERVERS, (create, engine) => {
  const { port, socket } = available[engine] ?? {};

  test("the parameters of applications' drivers are taken", async () => {
    const db = await create();
    const queries = {
      postgres: [
        "schema=public&connection_limit=5&pool_timeout=2&socket_timeout=3&statement_cache_size=0",
        "sslmode=require&supa=base-pooler.x&workaround=supabase-pooler.vercel",
        "max=20&idle_timeout=5&prepare=false&max_lifetime=60&fetch_types=false",
        "idleTimeoutMillis=1&keepAlive=true&fallback_application_name=app&uselibpqcompat=true",
      ],
      mysql: [
        "connectionLimit=5&timezone=%2B02:00&multipleStatements=true&dateStrings=true&connectTimeout=9000",
        "schema=public&connection_limit=5&pool_timeout=2",
        "parseTime=true&loc=Local&sql_mode='ANSI_QUOTES'",
        "reconnect=true",
      ],
    };
    for (const [index, query] of queries[engine].entries()) {
      const all = queries[engine].map((_, at) => ({ id: `m${at}`, sql: `CREATE TABLE t${at} (i INT)` }));
      await apply({ database: `${db.url}?${query}`, migrations: all.slice(0, index + 1) });
    }
    expect(await db.tables()).toEqual(["t0", "t1", "t2", "t3"]);
  });

  const SOCKETS = {
    postgres: [
      `postgres://postgres@:${port}/NAME?socket=${socket}`,
      `socket://postgres@${socket}?db=NAME&encoding=utf8&port=${port}`,
      `socket:${socket}?db=NAME&user=postgres&port=${port}`,
    ],
    mysql: [
      `mysql://root@/NAME?socket=${socket}`,
      `mysql://root@localhost/NAME?socket=(${socket})`,
      `mysql2://root@localhost/NAME?socketPath=${socket}`,
    ],
  };

  test.each(SOCKETS[engine])("a socket is named as the application names it (%#)", async (url) => {
    const db = await create();
    await apply({ database: url.replace("NAME", db.name), migrations });
    expect(await db.tables()).toEqual(["t"]);
  });

  test("a setting of the session holds for the migrations", async () => {
    const [query, sql, expected] = {
      postgres: ["statement_timeout=61000", "SELECT current_setting('statement_timeout') AS v", "61s"],
      mysql: ["time_zone='-03:00'", "SELECT @@time_zone AS v", "-03:00"],
    }[engine];
    const db = await create();
    await apply({ database: `${db.url}?${query}`, migrations: [{ id: "a", sql: `CREATE TABLE seen AS ${sql}` }] });
    expect(await db.column("SELECT v FROM seen")).toEqual([expected]);
  });

  describe.skipIf(!CA || (engine === "postgres" && !available.pgDump))("the engine's programs", () => {
    test("dump and restore with the certificates of a Prisma project", async () => {
      const [from, to] = [await create(), await create()];
      const schema = `datasource db {\n provider = "${engine === "mysql" ? "mysql" : "postgresql"}"\n url = env("DATABASE_URL")\n}`;
      const cwd = folderWith({ "prisma/schema.prisma": schema, "prisma/ca.pem": readFileSync(CA) });
      const keyPair = ["-in", CA, "-inkey", join(dirname(CA), "key.pem"), "-passout", "pass:a b"];
      execFileSync("openssl", ["pkcs12", "-export", ...keyPair, "-out", join(cwd, "prisma/client.p12")]);
      const query = "connection_limit=1&sslaccept=strict&sslcert=ca.pem&sslidentity=client.p12&sslpassword=a%20b";
      const secure = (url: string) => `${url.replace("127.0.0.1", "localhost")}?${query}`;
      await apply({ cwd, database: secure(from.url), migrations });
      await dump({ cwd, database: secure(from.url), file: "dump.sql" });
      await restore({ cwd, database: secure(to.url), file: "dump.sql", force: true });
      expect(await to.tables()).toEqual(["t"]);
    });

    test("trust the authorities that Node trusts, and leave no file behind", async () => {
      const db = await create();
      await db.query("CREATE TABLE kept (i INT)");
      const [cwd, TMPDIR] = [folderWith({}), folderWith({})];
      const query = engine === "postgres" ? "sslmode=verify-full" : 'ssl={"rejectUnauthorized":true}';
      const url = `${db.url.replace("127.0.0.1", "localhost")}?${query}`;
      const result = await run(["dump", "dump.sql", "-d", url], cwd, { NODE_EXTRA_CA_CERTS: CA, TMPDIR });
      expect(result).toMatchObject({ code: 0 });
      expect(readFileSync(join(cwd, "dump.sql"), "utf8")).toContain("kept");
      expect(readdirSync(TMPDIR).filter((name) => name.startsWith("migrate-"))).toEqual([]);
    });
  });
});

test.each(['ssl={"key":"CANARY"}', "ssl=%7B%22passphrase%22:%22CANARY%22%7D", "password2=CANARY"])(
  "a message hides the secret in %s",
  (query) => expect(redact(`mysql://h/d?${query}&tls=true`)).toBe(`mysql://h/d?${query.split("=")[0]}=***&tls=true`),
);

describe("a SQLite URL", () => {
  const PRISMA_6 = 'datasource db {\n  provider = "sqlite"\n  url = env("DATABASE_URL")\n}';
  const PRISMA_7 = 'datasource db {\n  provider = "sqlite"\n  // url = env("DATABASE_URL")\n}';

  /** Applies a migration, and gives the files that then hold a database. */
  async function migrated(database: string, files = {}, subfolder = ".") {
    const root = folderWith({ "package.json": "{}", "data/.keep": "", ...files });
    const warnings: string[] = [];
    const onEvent = (event: MigrateEvent) => void (event.type === "warning" && warnings.push(event.message));
    const url = database.replace("FILE_URL", pathToFileURL(root).href).replace("ROOT", root);
    await apply({ cwd: join(root, subfolder), database: url, migrations, onEvent });
    const names = readdirSync(root, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name));
    const databases = names.filter((path) => readFileSync(path, "latin1").includes("CREATE TABLE t"));
    return { files: databases.map((path) => path.slice(root.length + 1)), warnings };
  }

  test.each([
    ["file:./dev.db", "dev.db"],
    ["file:dev.db?connection_limit=1&socket_timeout=5", "dev.db"],
    ["file:ROOT/data/my%20dev.db?mode=rwc&cache=shared", "data/my dev.db"],
    ["FILE_URL/dev.db", "dev.db"],
    ["sqlite:db.sqlite3?_journal_mode=WAL&_pragma=busy_timeout(5000)", "db.sqlite3"],
    ["sqlite3:ROOT/db.sqlite3", "db.sqlite3"],
    ["sqlite://data/app.db", "data/app.db"],
    ["sqlite://./app.db", "app.db"],
    ["sqlite:///data/app.db", "data/app.db"],
  ])("%s is the file %s", async (url, file) => {
    expect(await migrated(url)).toEqual({ files: [file], warnings: [] });
  });

  test.each(["file::memory:?cache=shared", "file:test.db?mode=memory", "sqlite::memory:"])(
    "%s is no file",
    async (url) => {
      expect((await migrated(url)).files).toEqual([]);
    },
  );

  test.each([
    ["prisma/dev.db", { "prisma/schema.prisma": PRISMA_6 }],
    ["data/dev.db", { "data/app.prisma": PRISMA_6, "package.json": '{"prisma":{"schema":"data/app.prisma"}}' }],
    ["dev.db", { "prisma/schema.prisma": PRISMA_7 }],
    ["dev.db", { "prisma/schema.prisma": PRISMA_6.replace("sqlite", "mysql") }],
  ])("file:./dev.db is %s, as for the project's Prisma (%#)", async (file, files) => {
    expect(await migrated("file:./dev.db", files)).toEqual({ files: [file], warnings: [] });
  });

  test("takes the only file that exists, and says so", async () => {
    const expected = { files: ["dev.db"], warnings: [expect.stringMatching(/but only .*dev.db exists/)] };
    expect(await migrated("file:./dev.db", { "prisma/schema.prisma": PRISMA_6, "dev.db": "" })).toEqual(expected);
    expect(await migrated("file:./dev.db", { "dev.db": "" }, "data")).toEqual(expected);
  });

  test.each([
    ["file:./dev.db", /may mean .*prisma.dev.db or .*dev.db/],
    ["file:new.db?mode=ro", /mode=ro/],
    ["file:new.db?mode=rw", /forbids creating/],
    ["file:new.db?_pragma=key('a')", /unknown parameter "_pragma"/],
    ["file:new.db?vfs=other", /unknown parameter "vfs"/],
  ])("%s is refused, and nothing is written", async (database, message) => {
    const cwd = folderWith({ "prisma/schema.prisma": PRISMA_6, "dev.db": "", "prisma/dev.db": "" });
    await expect(apply({ cwd, database, migrations })).rejects.toThrow(message);
    expect(["dev.db", "prisma/dev.db"].map((name) => readFileSync(join(cwd, name)).length)).toEqual([0, 0]);
    expect(existsSync(join(cwd, "prisma/new.db"))).toBe(false);
  });
});
