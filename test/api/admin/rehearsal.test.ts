import { linkSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { apply, install, restore, testAndUpgrade } from "../../../src/index.js";
import { run } from "../../support/cli.js";
import { ALL, available, onEngines, type TestDatabase } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { failure, idsOf, project, tableMigration } from "../../support/project.js";
import { rolePrefix } from "../../support/roles.js";
import { KEYS, terminal } from "../../support/terminal.js";

/** Production has two equal rows, and `next` is pending. */
async function inUse(create: () => Promise<TestDatabase>, next = "ALTER TABLE item ADD price INT;") {
  const p = await project({ "a.sql": "CREATE TABLE item (size VARCHAR(5) CHECK (size IN ('s', 'm')));" }, create);
  await apply(p.options);
  await p.db.query("INSERT INTO item VALUES ('s'), ('s')");
  p.write({ "b.sql": next });
  const state = async () => [await p.db.applied(), await p.db.query("SELECT * FROM item")];
  const before = await state();
  return { ...p, expectUntouched: async () => expect(await state()).toEqual(before) };
}

describe.skipIf(!available.pgDump)("with the engines' programs", () => {
  onEngines(ALL, (create, engine) => {
    it("rehearses on a private server", async () => {
      const { options, expectUntouched } = await inUse(create);
      expect((await testAndUpgrade({ ...options, scratch: "local", dryRun: true })).rehearsed).toMatchObject([
        { id: "b" },
      ]);
      await expectUntouched();
    });

    it("asks only after the copy has passed, and then upgrades production", async () => {
      const { db, options, expectUntouched } = await inUse(create);
      const test = await create();
      async function confirm() {
        await expectUntouched();
        expect(await test.query("SELECT price FROM item")).toHaveLength(2);
        return true;
      }
      expect(idsOf(await testAndUpgrade({ ...options, test: test.url, confirm }))).toEqual(["b"]);
      expect(await db.query("SELECT price FROM item")).toHaveLength(2);
    });

    it("stops at a migration that fails on production's data, even when forced", async () => {
      const { options, expectUntouched } = await inUse(create, "CREATE UNIQUE INDEX one ON item (size);");
      expect(await failure(testAndUpgrade({ ...options, force: true }))).toMatchObject({
        code: "REHEARSAL_FAILED",
        migration: "b",
      });
      await expectUntouched();
    });

    it("stops at what production has and the migrations do not build", async () => {
      const { db, options, expectUntouched } = await inUse(create);
      await db.query("CREATE INDEX by_hand ON item (size)");
      expect((await failure(testAndUpgrade({ ...options, force: true }))).message).toMatch(
        /differs.*by_hand.*1 difference/s,
      );
      await expectUntouched();
    });

    it("never takes production for the test database, by another name or with the two swapped", async () => {
      const { db, options, expectUntouched } = await inUse(create);
      if (engine === "sqlite") linkSync(db.name, `${db.name}.link`);
      const alias = {
        sqlite: `${db.url}.link`,
        postgres: `host=${available.postgres?.socket} port=${available.postgres?.port} user=postgres dbname=${db.name}`,
        mysql: `mysql://root@/${db.name}?unix_socket=${available.mysql?.socket}`,
      }[engine];
      expect((await failure(testAndUpgrade({ ...options, test: alias, force: true }))).message).toContain(
        "is the production database",
      );
      const swapped = { ...options, database: (await create()).url, test: db.url, force: true };
      if (engine === "sqlite") await apply({ ...swapped, count: 1 });
      expect((await failure(testAndUpgrade(swapped))).message).toContain("never overwritten");
      await expectUntouched();
    });

    it("stops a migration that would reach production from the copy", async () => {
      const { db, options, write, expectUntouched } = await inUse(create);
      write({
        "b.sql": {
          sqlite: `-- transactional: false\nATTACH '${db.name}' AS p; DELETE FROM p.item;`,
          postgres: `ALTER DATABASE ${db.name} SET work_mem = '5MB';`,
          mysql: `DELETE FROM ${db.name}.item;`,
        }[engine],
      });
      const { message } = await failure(testAndUpgrade({ ...options, test: (await create()).url, force: true }));
      expect(message).toMatch(/^\S*b\.sql:\d:1: this statement would reach outside.*\nProduction was not changed\.$/ms);
      expect(message.split("b.sql")).toHaveLength(2);
      await expectUntouched();
    });
  });

  onEngines(["mysql"], (create) => {
    it("makes no copy whose triggers or connections would lead to production", async () => {
      const { db, options, expectUntouched } = await inUse(create, "INSERT INTO item VALUES ('m');");
      const led = await failure(
        testAndUpgrade({ ...options, database: `${db.url}?init_command=USE+${db.name}`, force: true }),
      );
      expect(led.message).toContain("leads to production");
      await db.query(`CREATE TRIGGER g AFTER INSERT ON item FOR EACH ROW DELETE FROM \`${db.name}\`.item`);
      expect((await failure(testAndUpgrade({ ...options, force: true }))).message).toContain("the trigger g names");
      await expectUntouched();
    });
  });

  onEngines(["postgres"], (create) => {
    it.each([
      ["TRUNCATE far;", "a scratch database"],
      ["-- transactional: false\nWITH d AS (DELETE FROM far RETURNING *) SELECT * FROM d;", "a private server"],
      ["DO $$ BEGIN EXECUTE 'SELECT dbl' || 'ink_exec(''s'', ''DELETE FROM item'')'; END $$;", "a test database"],
    ])("cuts the copy off from foreign servers: %j on %s", async (next, place) => {
      const { db, options, expectUntouched } = await inUse(create, next);
      const test = place === "a test database" ? await create() : undefined;
      await db.query(`CREATE EXTENSION postgres_fdw; CREATE EXTENSION dblink;
        CREATE SERVER s FOREIGN DATA WRAPPER postgres_fdw
          OPTIONS (host '${available.postgres?.socket}', port '${available.postgres?.port}', dbname '${db.name}');
        CREATE USER MAPPING FOR postgres SERVER s OPTIONS (user 'postgres');
        CREATE FOREIGN TABLE far (size text) SERVER s OPTIONS (table_name 'item')`);
      const scratch = place === "a private server" ? "local" : undefined;
      const { message } = await failure(testAndUpgrade({ ...options, scratch, test: test?.url, dryRun: true }));
      expect(message).toMatch(/b\.sql:\d:1: this statement would reach outside/);
      if (test) await expect(test.query("DELETE FROM far")).rejects.toThrow("has no handler");
      if (test) expect(await test.column("SELECT evtname FROM pg_event_trigger")).toEqual([]);
      await expectUntouched();
    });

    it("takes no rewording by the dump for a difference", async () => {
      const p = await project(
        { "a.sql": "CREATE TABLE t (s varchar CHECK (s = ANY (ARRAY[['a'::varchar], ['b']])));" },
        create,
      );
      await apply(p.options);
      p.write(tableMigration("b"));
      expect(idsOf(await testAndUpgrade({ ...p.options, force: true }))).toEqual(["b"]);
    });

    it("rehearses a module with its stored parameters, application and roles, by old PUM's flags", async () => {
      const viewer = `${rolePrefix()}viewer`;
      const [db, test] = [await create(), await create()];
      const root = folderWith({
        ".pum.yaml": `pum: {module: m, migration_table_schema: sys}
parameters: [{name: srid, type: integer, default: 2056}]
application: {drop: [{code: DROP SCHEMA IF EXISTS app CASCADE}], create: [{code: CREATE SCHEMA app}, {code: CREATE VIEW app.v AS TABLE od.pipe}]}
roles: [{name: ${viewer}, permissions: [{type: read, schemas: [od, app]}]}]`,
        "changelogs/1.0.0/a.sql": "CREATE SCHEMA od; CREATE TABLE od.pipe (srid int DEFAULT {srid});",
        "changelogs/1.1.0/b.sql": "ALTER TABLE od.pipe ADD width int;",
        "changelogs/1.2.0/c.sql": "ALTER TABLE od.pipe ADD depth int;",
      });
      const options = { cwd: root, database: db.url };
      await install({ ...options, maxVersion: "1.0.0", parameters: { srid: 21781 }, skipRoles: true, skipGrant: true });
      await testAndUpgrade({ ...options, dryRun: true });
      expect(await db.column(`SELECT to_regrole('${viewer}')`)).toEqual([null]);

      const result = await run(
        ["test-and-upgrade", "-pp", db.url, "-pt", test.url, "-f", "kept", "-u", "1.1.0", "--force"],
        root,
      );
      expect(result).toMatchObject({
        code: 0,
        stdout: expect.stringContaining("production was upgraded with 1 migration"),
      });
      expect(await db.column("SELECT max(version) FROM sys.pum_migrations")).toEqual(["1.1.0"]);
      expect(await db.column(`SELECT has_column_privilege('${viewer}', 'app.v', 'width', 'SELECT')`)).toEqual([true]);
      await restore({ ...options, file: "kept", force: true });
      expect(await db.column("SELECT max(version) FROM sys.pum_migrations")).toEqual(["1.0.0"]);
    });
  });
});

describe.skipIf(!available.pgDump)("on production's MySQL server", () => {
  onEngines(["mysql"], (create) => {
    it("makes no copy of a table that uses another database's sequence or rows", async () => {
      const other = await create();
      await other.query("CREATE SEQUENCE s NOCACHE");
      await other.query("CREATE TABLE part (i INT) ENGINE = MyISAM SELECT 1 AS i");
      const { db, options } = await inUse(create, "INSERT INTO linked VALUES (); DELETE FROM linked;");
      for (const definition of [
        `(i INT DEFAULT nextval(${other.name}.s))`,
        `(i INT) ENGINE = MERGE UNION = (${other.name}.part)`,
      ]) {
        await db.query(`CREATE OR REPLACE TABLE linked ${definition}`);
        const { message } = await failure(testAndUpgrade({ ...options, dryRun: true }));
        expect(message).toContain(`the table linked names the database ${other.name}`);
      }
      expect(await other.column("SELECT COUNT(*) = 1 AND nextval(s) = 1 FROM part")).toEqual([1]);
    });
  });
});

onEngines(["sqlite"], (create) => {
  it("compares with a named reference, and replaces an earlier copy only with consent", async () => {
    const { options, expectUntouched } = await inUse(create);
    const [test, reference] = [(await create()).url, (await create()).url];
    await apply({ ...options, database: reference, count: 1 });
    const rehearse = (more = {}) => testAndUpgrade({ ...options, test, reference, dryRun: true, ...more });
    expect((await failure(rehearse())).message).toContain("item.price");
    expect((await failure(rehearse())).code).toBe("NOT_CONFIRMED");
    expect((await rehearse({ force: true, excludeFieldPatterns: ["pri%"] })).rehearsed).toMatchObject([{ id: "b" }]);
    expect((await failure(rehearse({ force: true, reference: test }))).message).toContain("is the reference database");
    await expectUntouched();
  });

  it("does not run on production what was not rehearsed", async () => {
    const { db, options, write } = await inUse(create);
    write(tableMigration("c"));
    const confirm = () => apply({ ...options, count: 1 }).then(() => true);
    expect((await failure(testAndUpgrade({ ...options, confirm }))).message).toContain("history has changed");
    expect(await db.applied()).toEqual(["a", "b"]);
  });

  it("needs --force without a terminal, and an answer at one", async () => {
    const { db, root, cli, expectUntouched } = await inUse(create);
    expect(await cli("test-and-upgrade")).toMatchObject({ code: 1, stderr: expect.stringContaining("--force") });
    const declined = terminal(["test-and-upgrade"], root);
    await declined.answer("Upgrade sqlite:", KEYS.enter);
    expect(await declined.exited).toBe(1);
    await expectUntouched();
    const agreed = terminal(["test-and-upgrade"], root);
    await agreed.answer("Upgrade sqlite:", "y", KEYS.enter);
    expect(await agreed.exited).toBe(0);
    expect(await db.applied()).toEqual(["a", "b"]);
  });
});
