import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, it } from "vitest";
import { apply, check, createDatabase, dropDatabase, dump, restore } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { run } from "../../support/cli.js";
import { ALL, available, onEngines, SERVERS, type TestDatabase } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { failure, project, tableMigration } from "../../support/project.js";
import { findProgram, PASSWORD } from "../../support/servers.js";

const NOTE = "it's 🌲;\r\n\\connect x";
const EXTRAS = {
  sqlite: "CREATE TRIGGER g AFTER INSERT ON note BEGIN SELECT 1; END;",
  postgres: `CREATE SCHEMA more; CREATE TYPE hue AS ENUM ('red'); CREATE TYPE span AS RANGE (subtype = int);
    CREATE TABLE more.t (h hue, i int GENERATED ALWAYS AS IDENTITY); CREATE TABLE part (i serial) PARTITION BY LIST (i);
    CREATE FUNCTION f(hue) RETURNS int LANGUAGE sql AS 'SELECT 1'; CREATE EXTENSION citext;`,
  mysql: `CREATE TRIGGER g BEFORE INSERT ON note FOR EACH ROW SET @a = 1; CREATE PROCEDURE p() BEGIN /* why */ DO 1; END;
    CREATE SEQUENCE s; CREATE TABLE counted (i INT DEFAULT NEXTVAL(s));`,
};

async function shop(create: () => Promise<TestDatabase>) {
  const p = await project({}, create);
  p.write({
    "a.sql": `CREATE TABLE note (body TEXT); CREATE VIEW notes AS SELECT body FROM note; ${EXTRAS[p.db.engine]}`,
    "b.mjs": `export const apply = (db) => db.sql\`INSERT INTO note VALUES (\${${JSON.stringify(NOTE)}})\`;`,
  });
  await apply(p.options);
  return { ...p, file: join(p.root, "my dump") };
}

describe.skipIf(!available.pgDump)("with the engines' programs", () => {
  onEngines(ALL, (create, engine) => {
    it("restores a dump into an empty database, and over a later state only with consent", async () => {
      const { db, options, file, write } = await shop(create);
      await dump({ ...options, file });
      expect(statSync(file).mode & 0o777).toBe(0o600);
      const other = await create();
      await restore({ ...options, database: other.url, file });
      expect(await other.column("SELECT body FROM notes")).toEqual([NOTE]);

      write(tableMigration("c"));
      await apply(options);
      const bytes = readFileSync(file);
      expect((await failure(dump({ ...options, file }))).code).toBe("NOT_CONFIRMED");
      expect(readFileSync(file).equals(bytes)).toBe(true);
      expect((await failure(restore({ ...options, file, confirm: () => false }))).code).toBe("NOT_CONFIRMED");
      expect(await db.applied()).toEqual(["a", "b", "c"]);
      await restore({ ...options, file, force: true });
      expect(await db.applied()).toEqual(["a", "b"]);
      expect((await check({ ...options, other: other.url })).differences).toEqual([]);
      expect((await check({ ...options, drift: true })).differences).toEqual([]);
    });

    it("leaves the database alone when the file is empty, cut short or not there", async () => {
      const { db, options, file } = await shop(create);
      await dump({ ...options, file });
      const bytes = readFileSync(file);
      for (const length of [0, bytes.length >> 1]) {
        writeFileSync(file, bytes.subarray(0, length));
        expect((await failure(restore({ ...options, file, force: true }))).code).toBe("FILE_ERROR");
      }
      expect((await failure(restore({ ...options, file: "none", force: true }))).code).toBe("FILE_ERROR");
      expect(await db.column("SELECT body FROM note")).toEqual([NOTE]);
    });

    it("creates a database, copies one, and drops one only with consent", async () => {
      const db = await create();
      await db.query("CREATE TABLE a (i INT)");
      const [first, second] = [`${db.name}_a b'c`, `${db.name}_2`];
      const at = (name: string) => ({ database: db.url.replace(db.name, name), config: false });
      for (const name of [first, second]) cleanUp(() => dropDatabase({ ...at(name), force: true }).catch(() => {}));
      await createDatabase(at(first));
      await apply({ ...at(first), migrations: [{ id: "a", sql: "CREATE TABLE a (i INT)" }] });
      await failure(createDatabase(at(first)));
      await createDatabase({ ...at(db.name), name: second, template: first });
      expect((await failure(dropDatabase({ ...at(db.name), name: "", force: true }))).code).toBe("USAGE");
      expect((await failure(dropDatabase(at(second)))).code).toBe("NOT_CONFIRMED");
      await dropDatabase({ ...at(db.name), name: first, force: true });
      expect((await check({ ...at(second), other: db.url })).differences).toEqual([]);
      expect((await failure(check({ ...at(first), other: db.url }))).code).toBe("CONNECTION_FAILED");
      if (engine === "sqlite") expect(existsSync(`${first}-migrate-lock`)).toBe(false);
    });
  });

  onEngines(SERVERS, (create, engine) => {
    it("changes nothing when a statement of the dump fails, unless told to carry on", async () => {
      const { db, options, file, warnings } = await shop(create);
      await dump({ ...options, file });
      writeFileSync(
        file,
        readFileSync(file, "utf8").replace(/^CREATE TABLE (public\.note|`note`)/m, "SELECT nonsense;\n$&"),
      );
      await db.query("INSERT INTO note VALUES ('later')");
      expect(await failure(restore({ ...options, file, force: true }))).toMatchObject({
        code: "TOOL_FAILED",
        message: expect.stringContaining("nonsense"),
      });
      expect(await db.column("SELECT body FROM notes")).toEqual([NOTE, "later"]);
      await restore({ ...options, file, force: true, ignoreErrors: true });
      expect(await db.column("SELECT body FROM notes")).toEqual([NOTE]);
      expect(warnings().join()).toContain("nonsense");
    });

    it("puts no password on a command line, and names a program that is missing", async () => {
      const { root, db } = await project({}, create);
      const names = engine === "postgres" ? ["pg_dump", "psql"] : ["mariadb-dump", "mariadb"];
      const bin = folderWith({});
      expect((await run(["dump", "out"], root, { PATH: bin })).stderr).toMatch(/dump is not on the PATH/);
      expect(readdirSync(root).filter((name) => name.startsWith("out"))).toEqual([]);
      for (const name of names)
        writeFileSync(join(bin, name), `#!/bin/sh\necho "$@" >> ${bin}/log\nexec ${findProgram(name)} "$@"`, {
          mode: 0o755,
        });
      const env = { PATH: bin + delimiter + process.env.PATH };
      expect([(await run(["dump", "out"], root, env)).code, (await run(["restore", "out"], root, env)).code]).toEqual([
        0, 0,
      ]);
      expect(readFileSync(join(bin, "log"), "utf8")).toContain(db.name);
      expect(readFileSync(join(bin, "log"), "utf8")).not.toContain(PASSWORD);
    });
  });

  onEngines(["postgres"], (create) => {
    it("keeps a restore with large objects in one transaction", async () => {
      const { db, options, file, warnings } = await shop(create);
      await db.query("SELECT lo_from_bytea(4711, 'large'); INSERT INTO note VALUES ('COMMIT;')");
      await dump({ ...options, file });
      await restore({ ...options, file, force: true });
      expect([await db.column("SELECT encode(lo_get(4711), 'escape')"), warnings()]).toEqual([["large"], []]);
      await db.query("INSERT INTO note VALUES ('later')");
      writeFileSync(file, `${readFileSync(file, "utf8")}SELECT nonsense;`);
      await failure(restore({ ...options, file, force: true }));
      expect(await db.column("TABLE note")).toEqual([NOTE, "COMMIT;", "later"]);
    });

    it("leaves an excluded schema as it is, and refuses where it would lose something", async () => {
      const { db, options, file } = await shop(create);
      await db.query("CREATE SCHEMA log; CREATE TABLE log.line (i int)");
      await dump({ ...options, file, format: "custom" });
      await db.query("INSERT INTO log.line VALUES (1); DELETE FROM note");
      await restore({ ...options, file, force: true, excludeSchemas: ["log"] });
      expect([await db.column("TABLE log.line"), await db.column("TABLE note")]).toEqual([[1], [NOTE]]);
      expect((await failure(restore({ ...options, file, force: true, excludeSchemas: ["more"] }))).message).toContain(
        "depends on",
      );
      writeFileSync(file, readFileSync(file).subarray(0, -40));
      expect((await failure(restore({ ...options, file, force: true }))).message).toContain("pg_restore failed");
      expect(await db.column("TABLE log.line")).toEqual([1]);
    });
  });

  onEngines(["mysql"], (create) => {
    it("changes nothing when a restore is interrupted", async () => {
      const { db, options, file } = await shop(create);
      await dump({ ...options, file });
      writeFileSync(file, readFileSync(file, "utf8").replace(/^CREATE TABLE `note`/m, "SELECT SLEEP(60);\n$&"));
      const controller = new AbortController();
      const stopped = failure(restore({ ...options, file, force: true, signal: controller.signal }));
      const sleeping = `SELECT id FROM information_schema.processlist WHERE db LIKE '${db.name}%' AND info LIKE 'SELECT SLEEP%'`;
      await expect.poll(() => db.column(sleeping)).toHaveLength(1);
      controller.abort();
      expect((await stopped).code).toBe("ABORTED");
      expect(await db.column("SELECT body FROM notes")).toEqual([NOTE]);
    });

    it("restores nothing that leads back to the database that was dumped", async () => {
      const { db, options, file } = await shop(create);
      const collation = `SELECT default_collation_name FROM information_schema.schemata WHERE schema_name = '${db.name}'`;
      await db.query("ALTER DATABASE COLLATE utf8mb4_bin");
      await dump({ ...options, file });
      await db.query("ALTER DATABASE COLLATE utf8mb4_danish_ci");
      const other = await create();
      await restore({ ...options, database: other.url, file });
      await other.query("INSERT INTO counted VALUES ()");
      expect([await db.column("SELECT NEXTVAL(s)"), await db.column(collation)]).toEqual([[1], ["utf8mb4_danish_ci"]]);
    });
  });
});

onEngines(["sqlite"], (create) => {
  it("waits for a reader, rather than report a restore that did not happen", async () => {
    const { db, options, file } = await shop(create);
    await dump({ ...options, file });
    await db.query("DELETE FROM note");
    const reader = await db.session();
    await reader("BEGIN");
    await reader("SELECT * FROM note");
    const confirm = () => Boolean(setTimeout(() => reader("COMMIT"), 300));
    await restore({ ...options, file, confirm });
    expect(await db.column("SELECT body FROM note")).toEqual([NOTE]);
  });

  it("neither dumps over the database itself nor drops a file that is not one", async () => {
    const { db, options, root } = await shop(create);
    for (const file of [db.name, `${db.name}-wal`, `${db.name}-journal`])
      expect((await failure(dump({ ...options, file, force: true }))).message).toContain("the database itself");
    expect((await failure(dropDatabase({ ...options, name: "yoyo.ini", force: true }))).code).toBe("FILE_ERROR");
    expect(existsSync(join(root, "yoyo.ini"))).toBe(true);
  });
});
