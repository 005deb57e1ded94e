import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply, check, dump, restore } from "../../src/index.js";
import { ALL, available, createDatabase, onEngines } from "../support/engines.js";
import { project, tableMigration } from "../support/project.js";

const BASE = "CREATE TABLE p (id INT PRIMARY KEY, code VARCHAR(9));";

/** The kind that must differ, and a statement with `[this|that]` where the two databases part. */
const CHANGES = {
  all: [
    ["tables", "CREATE TABLE [a|b] (i INT)"],
    ["columns", "CREATE TABLE c1 (v VARCHAR([1|2]))"],
    ["columns", "CREATE TABLE c2 (i INT [NOT NULL|])"],
    ["columns", "CREATE TABLE c3 (v VARCHAR(9) DEFAULT '[a|A]')"],
    ["columns", "CREATE TABLE c4 (i INT, g INT GENERATED ALWAYS AS (i + [1|2]) STORED)"],
    ["constraints", "CREATE TABLE k1 (i INT, CHECK (i [>|>=] 0))"],
    ["constraints", "CREATE TABLE k2 (i INT NOT NULL, j INT NOT NULL, PRIMARY KEY ([i, j|j, i]))"],
    ["constraints", "CREATE TABLE k3 (i INT, FOREIGN KEY (i) REFERENCES p (id) [ON DELETE CASCADE|])"],
    ["constraints", "CREATE TABLE k4 (i INT [UNIQUE|])"],
    ["indexes", "CREATE INDEX x ON p ([code, id|id, code])"],
    ["views", "CREATE VIEW v AS SELECT id FROM p WHERE id > [1|2]"],
  ],
  sqlite: [
    ["triggers", "CREATE TRIGGER g AFTER INSERT ON p BEGIN SELECT [1|2]; END"],
    ["columns", "CREATE TABLE s1 (v TEXT [COLLATE NOCASE|])"],
    ["columns", "CREATE TABLE s2 (i INTEGER PRIMARY KEY [AUTOINCREMENT|])"],
    ["tables", "CREATE TABLE s3 (i INT) [STRICT|]"],
    ["tables", "CREATE VIRTUAL TABLE s4 USING fts5([a|b])"],
    ["indexes", "CREATE INDEX y ON p (code) WHERE id > [1|2]"],
  ],
  postgres: [
    ["functions", "CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT [1|2]'"],
    [
      "triggers",
      "CREATE TRIGGER g BEFORE UPDATE [OF code|] ON p FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()",
    ],
    ["sequences", "CREATE SEQUENCE s INCREMENT [1|2]"],
    ["rules", "CREATE RULE r AS ON [DELETE|UPDATE] TO p DO INSTEAD NOTHING"],
    ["enums", "CREATE TYPE e AS ENUM (['a', 'b'|'b', 'a'])"],
    ["types", "CREATE DOMAIN d AS int CHECK (VALUE > [1|2])"],
    ["extensions", "[CREATE EXTENSION citext|SELECT 1]"],
    ["policies", "CREATE POLICY y ON p USING (id > [1|2])"],
    ["comments", "COMMENT ON COLUMN p.code IS '[a|b]'"],
    ["types", 'CREATE DOMAIN d2 AS text [COLLATE "C"|]'],
    [
      "rules",
      "CREATE TABLE r2 (i INT); CREATE RULE r AS ON INSERT TO r2 DO NOTHING; ALTER TABLE r2 [ENABLE|DISABLE] RULE r",
    ],
    ["constraints", "CREATE TABLE k5 (i INT REFERENCES p); ALTER TABLE k5 [ENABLE|DISABLE] TRIGGER ALL"],
    ["schemas", "CREATE SCHEMA [one|two]"],
    ["constraints", "CREATE TABLE k6 (v VARCHAR(9) CHECK (v IN ('a', '[b|c]')))"],
    ["constraints", "CREATE TABLE k7 (a bool, b bool, c bool, CHECK ([(a OR b) AND c|a OR (b AND c)]))"],
    ["views", "CREATE VIEW v2 AS SELECT 1 AS c FROM (SELECT 'a' AS [text|other]) s"],
    ["tables", "ALTER TABLE p [ENABLE|DISABLE] ROW LEVEL SECURITY"],
  ],
  mysql: [
    ["functions", "CREATE FUNCTION f(a [INT|BIGINT]) RETURNS INT RETURN 1"],
    ["triggers", "CREATE TRIGGER g BEFORE INSERT ON p FOR EACH ROW SET NEW.id = [1|2]"],
    ["sequences", "CREATE SEQUENCE s INCREMENT BY [1|2]"],
    ["indexes", "CREATE INDEX y ON p (code) [IGNORED|]"],
    ["events", "CREATE EVENT e2 ON SCHEDULE AT '203[6|7]-01-01' DO DO 1"],
    ["events", "CREATE EVENT e ON SCHEDULE EVERY [1|2] DAY DO DO 1"],
    ["comments", "ALTER TABLE p COMMENT '[a|b]'"],
    ["tables", "CREATE TABLE m1 (i INT) ENGINE = [InnoDB|MyISAM]"],
    ["tables", "CREATE TABLE m2 (i INT) PARTITION BY HASH (i) PARTITIONS [2|3]"],
  ],
};

const side = (text: string, which: "$1" | "$2") => text.replace(/\[(.*?)\|(.*?)\]/g, which);
const run = (db, id: string, sql: string) => apply({ database: db.url, migrations: [{ id, sql }] });
const names = ({ differences }) => differences.map(({ kind, name }) => `${kind} ${name.replace("public.", "")}`);

onEngines(ALL, (create, engine) => {
  const changes = [...CHANGES.all, ...CHANGES[engine]];

  test("each kind of change is seen, as that kind", async () => {
    const [left, right] = [await create(), await create()];
    for (const db of [left, right]) await run(db, "base", BASE);
    let known = [];
    for (const [index, [kind, text]] of changes.entries()) {
      await run(left, `m${index}`, side(text, "$1"));
      await run(right, `m${index}`, side(text, "$2"));
      const found = names(await check({ database: left.url, other: right.url, config: false }));
      expect(
        found.filter((name) => !known.includes(name)).map((name) => name.split(" ")[0]),
        text,
      ).toContain(kind);
      known = found;
    }
  });

  test("the same structure is the same, whatever its rows, its order of creation and its tools' tables", async () => {
    const [left, right] = [await create(), await create()];
    const statements = changes.map(([, text]) => `${side(text, "$1")};`);
    await run(
      left,
      "a",
      [
        BASE,
        ...statements,
        "INSERT INTO k4 VALUES (1); CREATE TABLE schema_migrations (version INT PRIMARY KEY, dirty BOOLEAN);",
      ].join("\n"),
    );
    const options = { database: right.url, migrationTable: "other", config: false };
    await apply({ ...options, migrations: [{ id: "b", sql: [BASE, ...statements.toReversed()].join("\n") }] });
    expect((await check({ ...options, other: left.url })).differences).toEqual([]);
  });

  test("drift is what the applied migrations did not build", async () => {
    const p = await project(
      { ...tableMigration("a"), "post-apply.sql": "CREATE TABLE IF NOT EXISTS hooked (i INT);" },
      create,
    );
    await apply(p.options);
    p.write(tableMigration("pending"));
    expect(await p.cli("check", "--drift")).toMatchObject({ code: 0, stdout: "No differences.\n" });
    await p.db.query("ALTER TABLE t_a ADD by_hand INT");
    expect(await p.cli("check", "--drift")).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/columns: \S*t_a\.by_hand\n {2}- int.*\n1 difference/i),
    });
    expect(await p.db.tables()).toEqual(["hooked", "t_a"]);
  });
});

onEngines(["postgres"], (create) => {
  test("PUM's flags leave out kinds, schemas and fields", async () => {
    const [p, other] = [await project({}, create), await create()];
    await p.db.query(
      "CREATE TABLE t (i INT, usr_a INT, usrb INT); CREATE VIEW v AS SELECT 1 AS c; CREATE SCHEMA s; CREATE TABLE s.t (i INT); CREATE INDEX ON t (i)",
    );
    await other.query("CREATE TABLE t (i INT)");
    const { stdout } = await p.cli(
      "check",
      "-N",
      "s",
      "-P",
      "usr\\_%",
      "--format",
      "json",
      "--ignore",
      "views",
      "indexes",
      other.url,
    );
    expect(names(JSON.parse(stdout))).toEqual(["columns t.usrb"]);
    expect((await p.cli("check", other.url, "--ignore", "veiws")).code).toBe(2);
  });

  test.skipIf(!available.pgDump)("what a restore words differently is no difference", async () => {
    const [p, restored] = [await project({}, create), await create()];
    await p.db.query(`CREATE DOMAIN d AS varchar(5) CHECK (VALUE IN ('a', 'b'));
      CREATE TABLE t (a int, n numeric CHECK (n = ANY (ARRAY[1, a + 1])), s varchar(5) CHECK (s IN ('$&', 'it''s]', NULL)),
        g bool GENERATED ALWAYS AS (s NOT IN ('x', 'y')) STORED,
        CHECK (a BETWEEN 1 AND 5 AND g), CHECK (n IN (a, a + 1, a + 2)));
      CREATE INDEX ON t (a) WHERE s IN ('s', 'm');
      CREATE POLICY y ON t USING (s IN ('s', 'm'));
      CREATE FUNCTION f(s varchar) RETURNS bool RETURN s IN ('a', 'b');
      CREATE VIEW v AS SELECT * FROM (SELECT a, s, now() FROM t UNION ALL SELECT NULL, 'x', NULL) u WHERE EXISTS (SELECT 'x')`);
    await dump({ ...p.options, file: "dump" });
    await restore({ ...p.options, file: "dump", database: restored.url });
    const stored = "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conname = 't_s_check'";
    expect(await restored.column(stored)).not.toEqual(await p.db.column(stored));
    expect((await check({ ...p.options, other: restored.url })).differences).toEqual([]);
  });

  test("the database's own search path is no drift", async () => {
    const p = await project(tableMigration("a"), create);
    await p.db.query(`CREATE SCHEMA app; ALTER DATABASE ${p.db.name} SET search_path = app`);
    await apply(p.options);
    expect(names(await check({ ...p.options, drift: true }))).toEqual([]);
  });

  test("a project with a schema of its own does not answer for its neighbours", async () => {
    const p = await project(tableMigration("a"), create, "schema = mine");
    await apply({ ...p.options, createSchema: true });
    await p.db.query(
      "CREATE SCHEMA theirs; CREATE TABLE theirs.t (i INT); CREATE TABLE public.t (i INT); CREATE INDEX x ON mine.t_a (i)",
    );
    expect(names(await check({ ...p.options, drift: true }))).toEqual(["indexes mine.x"]);
  });
});

test("the way a SQLite definition was typed is no difference", async () => {
  const [left, right] = [await createDatabase.sqlite(), await createDatabase.sqlite()];
  await run(
    left,
    "a",
    "CREATE TABLE t (i int CHECK(i>=0), j decimal(10,2) default current_time references T(I), k default null); CREATE INDEX x ON t(i); CREATE VIEW v AS SELECT i FROM t;",
  );
  await run(
    right,
    "a",
    'CREATE TABLE u ("i" INT, /* c */ CHECK ( [i] >= 0 )); ALTER TABLE u ADD j DECIMAL ( 10 , 2 ) DEFAULT CURRENT_TIME REFERENCES t (i); ALTER TABLE u ADD k; create index x on u ( i ); ALTER TABLE u RENAME TO t; create view "v" as\nselect I from t;',
  );
  expect((await check({ database: left.url, other: right.url, config: false })).differences).toEqual([]);
});

test("the HTML report is one page, in which names stay text", async () => {
  const [p, other] = [await project({}), await createDatabase.sqlite()];
  await p.db.query(`CREATE TABLE "<script>alert(1)</script>" (v TEXT DEFAULT '<img src=x> {left}')`);
  await other.query("CREATE TABLE t (i INT)");
  expect((await p.cli("check", other.url, "-f", "html", "--output_file", "report.html")).code).toBe(1);
  const html = readFileSync(join(p.root, "report.html"), "utf8");
  expect(html).toContain("&#60;img src=x&#62; {left}");
  expect(html).not.toMatch(/<script|<img|<link|https?:/);
});

test("a SQLite file that is not there is an error, and not an empty database", async () => {
  const p = await project({});
  await p.db.query("CREATE TABLE t (i INT)");
  expect(await p.cli("check", "sqlite:///typo.db")).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("does not exist"),
  });
});
