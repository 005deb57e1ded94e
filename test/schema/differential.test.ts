import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import mysql from "mysql2/promise";
import { expect, test } from "vitest";
import { check } from "../../src/index.js";
import { changesFor, postgresChanges } from "../support/changes.js";
import { cleanUp } from "../support/clean-up.js";
import { available, createDatabase } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { serverUrl } from "../support/query-once.js";
import { findProgram, PASSWORD, Servers } from "../support/servers.js";

async function compared([database, other]: string[], privileges: boolean) {
  const { differences, notCompared, report } = await check({ database, other, privileges, config: false });
  expect(notCompared).toBeUndefined();
  expect(report + JSON.stringify(differences)).not.toContain("CANARY");
  return differences;
}

const differ = ([left, right]: unknown[]) => left !== right;

test.skipIf(!available.sqliteShell)("on SQLite, check differs when the two databases behave differently", async () => {
  const folder = folderWith({});
  for (const [index, { line, sides, probe, expected }] of changesFor("sqlite").entries()) {
    const files = sides.map((sql, side) => {
      const file = join(folder, `${index}-${side}.db`);
      const input = `.dbconfig dqs_ddl on\nCREATE TABLE p (i INTEGER PRIMARY KEY, s TEXT UNIQUE); ${sql};`;
      execFileSync(available.sqliteShell, ["-bail", file], { input });
      return file;
    });
    const urls = files.map((file) => `sqlite:///${file}`);
    const plain = (await compared(urls, false)).length > 0;
    const behaviours = files.map((file) => {
      const input = `.dbconfig dqs_dml on\nPRAGMA foreign_keys = ON;\n${probe.replaceAll("; ", ";\n")};`;
      return spawnSync(available.sqliteShell, ["-header", file], { input, encoding: "utf8" }).output.join();
    });
    expect.soft({ engine: differ(behaviours), plain, withPrivileges: plain }, line).toEqual(expected);
  }
});

test.skipIf(!available.mysql)("on MariaDB, check differs when mariadb-dump does", async () => {
  const server = serverUrl("mysql", available.mysql.port);
  const [left, right, other] = [
    await createDatabase.mysql(),
    await createDatabase.mysql(),
    await createDatabase.mysql(),
  ];
  await other.query("CREATE TABLE p (i INT PRIMARY KEY)");
  const login = ["--no-defaults", "-h127.0.0.1", `-P${available.mysql.port}`, "-uadmin", "--skip-ssl"];
  for (const { line, sides, expected } of changesFor("mysql")) {
    const dumps = [];
    for (const [side, { name }] of [left, right].entries()) {
      const connection = await mysql.createConnection({ uri: server, multipleStatements: true });
      await connection
        .query(`DROP DATABASE ${name}; CREATE DATABASE ${name}; USE ${name};
          CREATE TABLE t (i INT NOT NULL, j INT, s VARCHAR(9)); ${sides[side].replaceAll("OTHER", other.name)}`)
        .finally(() => connection.end());
      const flags = [
        ...login,
        "--no-data",
        "--routines",
        "--events",
        "--triggers",
        "--skip-comments",
        "--skip-lock-tables",
        name,
      ];
      const dump = execFileSync(findProgram("mariadb-dump"), flags, {
        env: { MYSQL_PWD: PASSWORD },
        encoding: "latin1",
      });
      dumps.push(dump.replaceAll(name, "this"));
    }
    const plain = (await compared([left.url, right.url], false)).length > 0;
    const withPrivileges = plain || (await compared([left.url, right.url], true)).length > 0;
    expect.soft({ engine: differ(dumps), plain, withPrivileges }, line).toEqual(expected);
  }
});

/** Every change has a schema `c<number>`, which its objects outside that schema are named after. */
const changeIn = (text: string) => Number(/\bc(\d+)(?:\b|_)/.exec(text)?.[1] ?? -1);

/** The entries of a dump, by the change that they belong to. */
function dumpByChange(pgDump: string, url: string) {
  const entries = new Map<number, string[]>();
  let method = "";
  for (const text of execFileSync(pgDump, ["-s", url], { encoding: "utf8" })
    .split(/^--\n(?=-- )/m)
    .slice(2, -1)) {
    // check leaves out the names that the server makes up for NOT NULL constraints.
    const entry =
      text.replace(/^SET default_.*|CONSTRAINT \w+_not_null (?=NOT NULL)/gm, "").trim() +
      (text.includes("Type: TABLE;") ? method : "");
    // The setting at the end of one entry is for those that follow.
    method = /^SET default_table_access_method.*/m.exec(text)?.[0] ?? method;
    const extension = /^-- Name: EXTENSION (\w+);/.exec(entry)?.[1];
    const owner = extension
      ? [...entries.values()].flat().find((it) => it.startsWith(`-- Name: ${extension};`))
      : entry;
    entries.set(changeIn(owner), [...(entries.get(changeIn(owner)) ?? []), entry]);
  }
  return (change: number) => entries.get(change)?.sort().join("\n");
}

/** All the changes are made in one pair of databases, since a dump for each would take minutes. */
async function checkPostgres(port: number, pgDump: string) {
  const { changes, databases } = await postgresChanges(port);
  const urls = databases.map(({ url }) => url);
  const extensions = await databases[0].query("SELECT extname, extnamespace::regnamespace AS nsp FROM pg_extension");
  const schemaOf = (name: string) => extensions.find(({ extname }) => name.split(" ").includes(String(extname)))?.nsp;
  const found = async (privileges: boolean) =>
    (await compared(urls, privileges)).map(({ name }) => changeIn(`${name} ${schemaOf(name)}`));
  const [plain, withPrivileges] = [await found(false), await found(true)];
  expect(withPrivileges).not.toContain(-1);
  const dumps = urls.map((url) => dumpByChange(pgDump, url));
  for (const [index, { line, expected }] of changes.entries()) {
    const engine = differ(dumps.map((dump) => dump(index)));
    expect
      .soft({ engine, plain: plain.includes(index), withPrivileges: withPrivileges.includes(index) }, line)
      .toEqual(expected);
  }
}

test.skipIf(!available.pgDump)("on PostgreSQL, check differs when pg_dump does", () =>
  checkPostgres(available.postgres.port, available.pgDump),
);

test.skipIf(!available.runtimes.initdb18)(
  "on PostgreSQL 18, check differs when pg_dump does, in its new features too",
  async () => {
    const servers = new Servers(folderWith({}));
    cleanUp(() => servers.stop());
    await checkPostgres((await servers.postgres(available.runtimes.initdb18)).port, available.runtimes.pgDump18);
  },
);
