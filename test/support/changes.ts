import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { cleanUp } from "./clean-up.js";
import { createDatabase, uniqueName } from "./engines.js";
import { queryOnce, serverUrl } from "./query-once.js";

/** For each section of a file of changes: whether the engine tells the two sides apart, and whether `check` does. */
const SECTIONS = {
  differ: { engine: true, plain: true, withPrivileges: true },
  "differ in privileges": { engine: true, plain: false, withPrivileges: true },
  same: { engine: false, plain: false, withPrivileges: false },
  "not compared": { engine: true, plain: false, withPrivileges: false },
  "compared besides": { engine: false, plain: true, withPrivileges: true },
};

/** A line may begin with the first version of the server that it is for. */
export function changesFor(engine: string, version = 0) {
  const sections = readFileSync(new URL(`../schema/changes/${engine}.txt`, import.meta.url), "utf8").split(/^# /m);
  return sections.slice(1).flatMap((section) => {
    const [title, ...lines] = section.trim().split("\n");
    return lines.flatMap((line) => {
      const [, since = 0, sql, probe] = /^(?:(\d+): )?(.*?)(?: => (.*))?$/.exec(line);
      const sides = ["$1", "$2"].map((side) => sql.replace(/\{([^{}|]*)\|([^{}|]*)\}/g, side));
      return Number(since) > version ? [] : [{ line, sides, probe, expected: SECTIONS[title] }];
    });
  });
}

/** Makes the roles and the tablespace that the changes name, and lists the changes that the server's version allows. */
export async function preparePostgres(port: number) {
  const admin = (sql: string) => queryOnce("postgres", `${serverUrl("postgres", port)}/postgres`, sql);
  const names = { ONE: uniqueName(), TWO: uniqueName(), SPACE: uniqueName() };
  await admin(`CREATE ROLE ${names.ONE}; CREATE ROLE ${names.TWO}`);
  cleanUp(() => admin(`DROP ROLE ${names.ONE}, ${names.TWO}`));
  const inPlace = `${serverUrl("postgres", port)}/postgres?allow_in_place_tablespaces=on`;
  await queryOnce("postgres", inPlace, `CREATE TABLESPACE ${names.SPACE} LOCATION ''`);
  cleanUp(() => admin(`DROP TABLESPACE ${names.SPACE}`));
  const [{ server_version_num }] = await admin("SHOW server_version_num");
  /** Returns the SQL that makes the schema `c<index>`, and then runs `sql` there. */
  const inSchema = (sql: string, index: number) =>
    `CREATE SCHEMA @; SET search_path = @; CREATE TABLE t (i int NOT NULL, j int, s text); ${sql}`
      .replaceAll("@", `c${index}`)
      .replace(/\b(ONE|TWO|SPACE)\b/g, (name) => names[name]);
  return { names, inSchema, all: changesFor("postgres", Math.floor(Number(server_version_num) / 10000)) };
}

/** Makes the two sides of the wanted changes in two databases. Each change has a schema `c<index>`. */
export async function postgresChanges(port: number, wanted = (_line: string) => true) {
  const { inSchema, all } = await preparePostgres(port);
  const changes = all.filter(({ line }) => wanted(line));
  const databases = [await createDatabase.postgres(port), await createDatabase.postgres(port)];
  for (const [side, db] of databases.entries()) {
    cleanUp(async () => {
      const own = `SELECT subname FROM pg_subscription JOIN pg_database d ON d.oid = subdbid WHERE datname = '${db.name}'`;
      for (const name of await db.column(own)) await db.query(`DROP SUBSCRIPTION ${name}`);
    });
    for (const [index, { line, sides }] of changes.entries())
      await db.query(inSchema(sides[side], index)).catch((error) => expect.soft(error.message, line).toBeUndefined());
  }
  return { changes, databases };
}
