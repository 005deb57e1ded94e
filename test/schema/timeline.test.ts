import { expect, test } from "vitest";
import { openContext, openProject } from "../../src/api/project.js";
import { replay } from "../../src/api/validate/replay.js";
import { DatabaseError } from "../../src/errors.js";
import { validate } from "../../src/index.js";
import { withHistoryTables } from "../../src/run/connect.js";
import { toolkitOf } from "../../src/run/engine.js";
import { scratchSetupOn } from "../../src/schema/scratch/setup.js";
import { split } from "../../src/text/sql/split.js";
import { changesFor, preparePostgres } from "../support/changes.js";
import { cleanUp } from "../support/clean-up.js";
import { available, createDatabase, uniqueName } from "../support/engines.js";
import { project } from "../support/project.js";

/** On PostgreSQL one listed change in this many is tried. FOLLOW_EVERY=1 tries both sides of each. */
const EVERY = Number(process.env.FOLLOW_EVERY ?? 8);

interface Followed {
  /** Runs statements, and lets the follower look once. Resolves to the names of the objects that it read. */
  run(sql: string): Promise<string[]>;
  /** Runs each statement, and then expects the followed schema to equal a whole snapshot. */
  check(sql: string): Promise<void>;
}

async function following(database: string, work: (followed: Followed) => Promise<void>) {
  const context = await openContext({ database, config: false });
  const toolkit = await toolkitOf(context.settings);
  await withHistoryTables(context, "write", async ({ backend }) => {
    const follower = await toolkit.followSchema(backend);
    const parts = new Map();
    const statementsOf = (text: string) => split({ name: "SQL", text }, backend.dialect).map((it) => it.text);
    const sorted = (objects) => objects.map((it) => JSON.stringify(it)).sort();
    async function run(sql: string) {
      for (const statement of statementsOf(sql)) await backend.query(statement);
      const changes = await follower.changes();
      for (const [key, objects] of changes) parts.set(key, objects);
      return [...changes.values()].flat().map(({ name }) => name);
    }
    async function check(sql: string) {
      for (const statement of statementsOf(sql)) {
        await run(statement);
        expect(sorted([...parts.values()].flat()), statement).toEqual(sorted(await toolkit.snapshot(backend)));
      }
    }
    await work({ run, check }).finally(follower.close);
  });
}

test.skipIf(!available.postgres)(
  "on PostgreSQL, the follower sees each listed change",
  { timeout: 900_000 / EVERY },
  async () => {
    const { names, inSchema, all } = await preparePostgres(available.postgres.port);
    const db = await createDatabase.postgres();
    await db.query(`ALTER ROLE ${names.ONE} SUPERUSER`);
    await following(db.url, async ({ run, check }) => {
      const sides = all.flatMap((change, index) => (index % EVERY ? [] : change.sides.slice(0, EVERY > 1 ? 1 : 2)));
      for (const [index, side] of sides.entries()) {
        const start = inSchema("", index);
        await run(`SET ROLE ${names.ONE}; ${start}`);
        await check(inSchema(side, index).slice(start.length));
        if (side.includes("SUBSCRIPTION")) await check(`DROP SUBSCRIPTION IF EXISTS c${index}`);
        await run(`RESET ROLE; DROP OWNED BY ${names.ONE}, ${names.TWO} CASCADE`);
      }
    });
  },
);

test.skipIf(!available.postgres)(
  "on PostgreSQL, the follower sees what a rename or a drop does to other objects",
  async () => {
    const { names } = await preparePostgres(available.postgres.port);
    await following((await createDatabase.postgres()).url, async ({ run, check }) => {
      await run(`
      CREATE SCHEMA s; SET search_path = s;
      CREATE TYPE mood AS ENUM ('sad', 'glad');
      CREATE TYPE pair AS (a int, b int);
      CREATE FUNCTION positive(int) RETURNS bool IMMUTABLE LANGUAGE sql AS 'SELECT $1 > 0';
      CREATE DOMAIN amount AS int CONSTRAINT above CHECK (positive(VALUE)) CONSTRAINT below CHECK (VALUE < 9);
      CREATE SEQUENCE counter;
      CREATE TABLE parent (id serial PRIMARY KEY, m mood DEFAULT 'sad', ms mood[], p pair, n amount, note text);
      CREATE TABLE child (id int DEFAULT nextval('counter') REFERENCES parent, whole parent, CHECK (positive(id)));
      CREATE TABLE heir () INHERITS (child);
      CREATE TABLE typed OF pair;
      CREATE INDEX sad ON parent (id) WHERE m = 'sad';
      CREATE FUNCTION parents(mood) RETURNS SETOF parent LANGUAGE sql AS 'SELECT * FROM s.parent';
      CREATE VIEW direct AS SELECT id, (p).a FROM parent JOIN child USING (id);
      CREATE VIEW indirect AS SELECT id, note FROM parents('glad');
      CREATE POLICY own ON child TO ${names.ONE} USING (id IN (SELECT id FROM parent));
      CREATE RULE copied AS ON INSERT TO child DO ALSO INSERT INTO parent (id) VALUES (new.id);
      CREATE FUNCTION noop() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN new; END';
      CREATE TRIGGER watch BEFORE UPDATE OF id ON child FOR EACH ROW EXECUTE FUNCTION noop();
      CREATE TABLE whole (i int PRIMARY KEY) PARTITION BY LIST (i);
      CREATE TABLE piece PARTITION OF whole DEFAULT;
      COMMENT ON INDEX sad IS 'a'; COMMENT ON COLUMN parent.note IS 'b'; COMMENT ON CONSTRAINT below ON DOMAIN amount IS 'c';
      ${Array.from({ length: 20 }, (_, n) => `CREATE TABLE later${n} (i int PRIMARY KEY);`).join("")}`);
      await check(`
      ALTER TYPE mood RENAME VALUE 'sad' TO 'blue';
      ALTER TYPE mood RENAME TO temper;
      ALTER TYPE pair RENAME ATTRIBUTE a TO first CASCADE;
      ALTER FUNCTION positive RENAME TO is_positive;
      ALTER FUNCTION noop SET SCHEMA public;
      ALTER SEQUENCE counter RENAME TO tally;
      ALTER SEQUENCE parent_id_seq OWNED BY NONE;
      ALTER TABLE parent RENAME id TO key;
      ALTER TABLE parent RENAME note TO remark;
      ALTER TABLE parent RENAME TO mother;
      ALTER TABLE mother SET (toast.autovacuum_enabled = false);
      ALTER INDEX parent_pkey SET (fillfactor = 50);
      ALTER INDEX whole_pkey RENAME TO whole_key;
      ALTER TABLE child DISABLE TRIGGER ALL;
      ALTER TABLE child RENAME id TO ref;
      ALTER ROLE ${names.ONE} RENAME TO ${names.ONE}_b;
      ALTER ROLE ${names.ONE}_b RENAME TO ${names.ONE};
      UPDATE pg_attribute SET attnotnull = true WHERE attrelid = 'mother'::regclass AND attname = 'remark';
      COMMENT ON INDEX sad IS NULL;
      COMMENT ON COLUMN mother.remark IS NULL;
      COMMENT ON SCHEMA public IS 'other';
      ALTER DOMAIN amount DROP CONSTRAINT below;
      ALTER TABLE heir NO INHERIT child;
      ALTER TABLE whole DETACH PARTITION piece;
      ALTER TABLE mother ALTER m DROP DEFAULT;
      DROP INDEX CONCURRENTLY sad;
      DROP TRIGGER watch ON child;
      DROP RULE copied ON child;
      DROP POLICY own ON child;
      ALTER TABLE child DROP CONSTRAINT child_id_fkey;
      DO 'BEGIN DROP VIEW direct; CREATE INDEX hidden ON heir (ref); END';
      DROP TYPE temper CASCADE;
      CREATE EXTENSION citext;
      ALTER EXTENSION citext ADD TABLE heir;
      ALTER EXTENSION citext DROP TABLE heir;
      ALTER SCHEMA s RENAME TO z`);
    });
  },
);

const SQLITE_START = "CREATE TABLE p (i INTEGER PRIMARY KEY, s TEXT UNIQUE)";

test("on SQLite, the follower sees each listed change", async () => {
  // The driver refuses a string in double quotes.
  const refused = (error: Error) => expect(error.message).toMatch(/should this be a string literal/);
  for (const side of changesFor("sqlite").flatMap(({ sides }) => sides))
    await following("sqlite:///:memory:", ({ check }) => check(`${SQLITE_START}; ${side}`).catch(refused));
});

test("on SQLite, the follower sees what a change does to other objects", () =>
  following("sqlite:///:memory:", ({ check }) =>
    check(`
      CREATE TABLE child (i REFERENCES P, j REFERENCES p (s));
      CREATE VIEW everything AS SELECT * FROM p;
      ${SQLITE_START};
      CREATE INDEX x ON CHILD (j);
      CREATE TRIGGER copy AFTER INSERT ON child BEGIN INSERT INTO p (s) VALUES (new.j); END;
      ALTER TABLE p ADD extra;
      ALTER TABLE p RENAME i TO id;
      ALTER TABLE p RENAME TO "Pä";
      CREATE VIRTUAL TABLE words USING fts5 (word);
      DROP INDEX x;
      DROP TRIGGER copy;
      DROP TABLE "Pä";
      DROP VIEW everything;
      DROP TABLE words`),
  ));

test.for(["sqlite", "postgres"] as const)(
  "on %s, the follower reads only the table that changed",
  async (engine, { skip }) => {
    skip(engine === "postgres" && !available.postgres);
    await following((await createDatabase[engine]()).url, async ({ run }) => {
      await run("CREATE TABLE kept (i INT PRIMARY KEY); CREATE TABLE changed (i INT PRIMARY KEY)");
      // Another test may create a tablespace meanwhile, after which everything is read once.
      const readings = [await run("ALTER TABLE changed ADD j INT"), await run("ALTER TABLE changed ADD k INT")];
      for (const names of readings) expect(names.join()).toContain("changed.j");
      expect(readings.some((names) => !names.join().includes("kept"))).toBe(true);
    });
  },
);

test.for([
  ["misses a change", (parts) => new Map([...parts].filter(([key]) => key !== "table left"))],
  ["fails", () => Promise.reject(new DatabaseError("The connection is gone."))],
] as const)("a replay finds a bad rollback although the follower %s", async ([, spoil]) => {
  const p = await project({ "a.sql": 'CREATE TABLE IF NOT EXISTS "left" (i INT);\n-- migrate: rollback\nSELECT 1;' });
  const opened = await openProject(p.options);
  const toolkit = await toolkitOf(opened.settings);
  async function followSchema(backend) {
    const follower = await toolkit.followSchema(backend);
    return { changes: () => follower.changes().then<never>(spoil) };
  }
  const setup = scratchSetupOn(undefined, { ...toolkit, followSchema }, {});
  const { findings } = await replay(opened, setup, {
    listed: opened.catalog.migrations,
    hooks: [],
    forwardOnly: new Set(),
  });
  expect(findings).toMatchObject([{ rule: "rollback-differs", message: expect.stringContaining("left") }]);
});

// The driver would wait for 30 seconds for the follower's connection.
test.skipIf(!available.postgres)(
  "a replay works for a role without a spare connection",
  { timeout: 25_000 },
  async () => {
    const p = await project(
      { "a.sql": "CREATE TABLE t (i INT);\n-- migrate: rollback\nDROP TABLE t;" },
      createDatabase.postgres,
    );
    const role = uniqueName();
    await p.db.query(`CREATE ROLE ${role} LOGIN CREATEDB PASSWORD 'pw' CONNECTION LIMIT 2`);
    cleanUp(() => p.db.query(`DROP ROLE ${role}`));
    const scratch = p.db.url.replace(/\/\/.*@/, `//${role}:pw@`);
    const { findings } = await validate({ ...p.options, replay: true, scratch });
    expect(findings.filter(({ severity }) => severity === "error")).toEqual([]);
  },
);
