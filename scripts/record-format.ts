// Records a project and its database on each engine, in the current stored format: npm run record-format
// test/compatibility/stored.test.ts has every later release go on from them.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { FORMAT_VERSION } from "../src/history/tables.js";
import { findProgram, PASSWORD, Servers } from "../test/support/servers.js";

interface Database {
  url: string;
  run(sql: string): void;
  dump(): string;
}

const CONFIG = `[DEFAULT]
sources = %(here)s/migrations
batch_mode = on

[parameter currency]
default = EUR

[parameter discount]
type = integer
default = 0

[application]
drop = DROP TABLE IF EXISTS report;
create = CREATE TABLE report AS SELECT currency FROM prices;
`;

const ORDERS = `import { type Db, step } from "slinky-migrate";

export const depends = ["0002.names"];
export const steps = [
  step("CREATE TABLE orders (id INT)", "DROP TABLE orders"),
  step((db: Db) => db.sql\`INSERT INTO orders VALUES (\${1})\`),
];
`;

const sql = (header: string, apply: string, rollback: string) =>
  `${header}\n-- migrate: apply\n${apply}\n\n-- migrate: rollback\n${rollback}\n`;

const colours = (colour: string) =>
  sql(
    "-- repeatable: true",
    `CREATE TABLE IF NOT EXISTS colours (name VARCHAR(20));\nINSERT INTO colours VALUES ('${colour}');`,
    "DROP TABLE colours;",
  );

const target = resolve(`test/compatibility/formats/${FORMAT_VERSION}`);
assert(!existsSync(target), `${target} is there already. Once a format is released, its record never changes.`);
const root = mkdtempSync(join(tmpdir(), "slinky-format-"));
const project = join(root, "project");
const servers = new Servers(root);

function tool(name: string, ...args: string[]) {
  return execFileSync(findProgram(name) ?? name, args, { encoding: "utf8" });
}

async function startDatabases(): Promise<Record<string, Database>> {
  const file = join(root, "shop.db");
  const postgres = `postgresql://postgres:${PASSWORD}@127.0.0.1:${(await servers.postgres()).port}/postgres`;
  const { port, socket } = await servers.mysql();
  const mariadb = ["--no-defaults", `--socket=${socket}`, "--user=root"];
  tool("mariadb", ...mariadb, "--execute=CREATE DATABASE shop");
  return {
    sqlite: {
      url: `sqlite:///${file}`,
      run: (text) => tool("sqlite3", file, text),
      dump: () => tool("sqlite3", file, ".dump"),
    },
    postgres: {
      url: postgres,
      run: (text) => tool("psql", "--no-psqlrc", postgres, "--command", text),
      dump: () => tool("pg_dump", "--inserts", "--no-owner", "--no-privileges", postgres),
    },
    mysql: {
      url: `mysql://admin:${PASSWORD}@127.0.0.1:${port}/shop`,
      run: (text) => tool("mariadb", ...mariadb, "shop", "--execute", text),
      dump: () => tool("mariadb-dump", ...mariadb, "--compact", "--skip-tz-utc", "shop"),
    },
  };
}

function migrate({ url }: Database, command: string, expected = 0) {
  const args = [resolve("dist/cli.js"), ...command.split(" "), "--database", url];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: project, encoding: "utf8" });
  assert.equal(status, expected, stderr);
  return stdout;
}

function write(files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) writeFileSync(join(project, "migrations", name), text);
}

function buildHistory(databases: Database[]) {
  function onEach(command: string, expected?: number) {
    for (const database of databases) migrate(database, command, expected);
  }
  mkdirSync(join(project, "migrations"), { recursive: true });
  writeFileSync(join(project, "yoyo.ini"), CONFIG);
  write({
    "0001.users.sql": sql("-- Add users", "CREATE TABLE users (id INT);", "DROP TABLE users;"),
    "0002.names.sql": sql(
      "-- depends: 0001.users",
      "ALTER TABLE users ADD name VARCHAR(20);",
      "ALTER TABLE users DROP COLUMN name;",
    ),
    "0003.orders.ts": ORDERS,
    "0004.prices.sql": `-- depends: 0003.orders
CREATE TABLE prices (currency VARCHAR(3), discount INT);
INSERT INTO prices VALUES ({currency}, {discount});
`,
    "0004.prices.rollback.sql": "DROP TABLE prices;\n",
    "colours.sql": colours("red"),
  });
  onEach("apply --parameter currency=CHF --parameter discount=5");
  migrate(databases[0], "squash");

  write({ "0005.marked.sql": sql("-- Marked", "CREATE TABLE marked (i INT);", "DROP TABLE IF EXISTS marked;") });
  onEach("mark --migration 0005.marked");

  const late = (header: string) => sql(header, "CREATE TABLE late (i INT);", "DROP TABLE late;");
  write({ "0000.late.sql": late("-- Arrives from a branch"), "colours.sql": colours("green") });
  onEach("apply");
  onEach("reapply --migration 0000.late");

  write({
    "0000.late.sql": late("-- Arrives from a branch, and is edited after it was applied"),
    "0006.partial.sql": sql(
      "-- Stops at its last statement, until there is a table named gate\n-- transactional: false",
      "CREATE TABLE steps (n INT);\nINSERT INTO steps VALUES (1);\nINSERT INTO steps SELECT 2 + count(*) FROM gate;",
      "DROP TABLE steps;",
    ),
    "0007.unapplied.sql": sql(
      "-- depends: 0004.prices 0006.partial",
      "INSERT INTO prices VALUES ({currency}, 2 * {discount});",
      "DELETE FROM prices WHERE discount = 2 * {discount};",
    ),
  });
  onEach("apply", 1);
}

/** Without comments, client commands and session settings, so that a bare driver can run it. */
function statementsOf(dump: string) {
  return dump.replace(/^(--|\\|\/\*|SET |PRAGMA |SELECT pg_catalog\.set_config).*\n/gm, "").replace(/^\n/gm, "");
}

try {
  const databases = await startDatabases();
  buildHistory(Object.values(databases));
  cpSync(project, join(target, "project"), { recursive: true });
  for (const [engine, database] of Object.entries(databases)) {
    database.run("UPDATE _yoyo_log SET username = 'user', hostname = 'host'");
    writeFileSync(join(target, `${engine}.sql`), statementsOf(database.dump()));
    writeFileSync(join(target, `${engine}.history.json`), migrate(database, "history --json"));
  }
} finally {
  await servers.stop();
  rmSync(root, { recursive: true, force: true });
}
