import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { apply, generate, history, rollback, validate } from "../../../src/index.js";
import { ALL, available, createDatabase, onEngines } from "../../support/engines.js";
import { type Files, write } from "../../support/files.js";
import { FILES_OF, numbered } from "../../support/layouts.js";
import { failure, project, tableMigration } from "../../support/project.js";
import { KEYS, terminal } from "../../support/terminal.js";

const USERS = "CREATE TABLE users (id INT PRIMARY KEY, name VARCHAR(20), age INT);";
const ORDERS =
  "CREATE TABLE orders (id INT PRIMARY KEY, user_id INT NOT NULL, FOREIGN KEY (user_id) REFERENCES users (id));";

async function from(start: string, target: string | Files, create = createDatabase.sqlite) {
  const p = await project({ "0001.start.sql": `-- migrate: apply\n${start}\n-- migrate: rollback\n` }, create);
  write(p.root, typeof target === "string" ? { "target.sql": target } : target);
  const files = () => readdirSync(p.source).filter((name) => name !== ".keep" && name !== "0001.start.sql");
  return { ...p, files, request: { ...p.options, to: "target.sql", message: "Change it" } };
}

onEngines(ALL, (create) => {
  test("a rename keeps the data both ways, and is never guessed", async () => {
    const target = `${USERS.replace("users", "people").replace("name", "full_name")}
      CREATE VIEW names AS SELECT full_name AS shown FROM people;`;
    const p = await from(`${USERS} CREATE VIEW names AS SELECT name AS shown FROM users;`, target, create);
    await apply(p.options);
    await p.db.query("INSERT INTO users VALUES (7, 'Ada', 36)");

    const refused = await failure(generate(p.request));
    expect([refused.code, p.files()]).toEqual(["NOT_CONFIRMED", []]);
    expect(refused.message).toMatch(/The table users is dropped, with its rows\.\n.*--rename users=people/);

    const { migrations, losses } = await generate({
      ...p.request,
      renames: { "people.name": "full_name", users: "people" },
    });
    expect([migrations.length, losses]).toEqual([1, []]);
    await apply(p.options);
    expect(await p.db.query("SELECT * FROM people")).toEqual([{ id: 7, full_name: "Ada", age: 36 }]);
    expect((await history(p.options)).at(-1)?.depends).toEqual(["0001.start"]);
    expect((await generate(p.request)).migrations).toEqual([]);
    await rollback(p.options);
    expect(await p.db.column("SELECT shown FROM names")).toEqual(["Ada"]);
  });

  test("a widening needs no consent, and what its rollback would change in silence is pointed out", async () => {
    const isSqlite = create === createDatabase.sqlite;
    const start = "CREATE TABLE t (id INT, price DECIMAL(5, 2), total DECIMAL(5, 2), name VARCHAR(5));";
    const target = `CREATE TABLE t (id BIGINT, price ${isSqlite ? "" : "DECIMAL(7, 4)"}, total DECIMAL(9, 2), name VARCHAR(9));`;
    const { cautions, migrations } = await generate((await from(start, target, create)).request);
    expect(cautions).toEqual([expect.stringMatching(/^The rollback converts t\.price back.* round /)]);
    expect(migrations[0]?.text).toContain("-- The rollback converts t.price");
  });

  test("a database that was edited by hand is a target, without its history, and stays as it is", async () => {
    const p = await from(USERS, {}, create);
    const edited = await create();
    await apply({ ...p.options, database: edited.url });
    await edited.query(ORDERS);
    const { migrations } = await generate({ ...p.request, to: edited.url });
    expect(migrations[0]?.text).not.toMatch(/_yoyo|_migrate|migrate_(scratch|login)/);
    await apply(p.options);
    expect([await p.db.tables(), await edited.applied()]).toEqual([["orders", "users"], ["0001.start"]]);
  });

  test("a folder's files may be in any order, and may be a dump with history tables", async () => {
    const files = {
      "schema/a/view.sql": "CREATE VIEW buyers AS SELECT user_id FROM orders;",
      "schema/orders.sql": `\uFEFFBEGIN;\r\n${ORDERS}\r\nCOMMIT;`,
      "schema/users.sql": `${USERS} CREATE TABLE _yoyo_version (version INT);`,
      "schema/users.rollback.sql": "DROP TABLE users;",
    };
    const p = await from(USERS, files, create);
    await generate({ ...p.request, to: "schema" });
    await apply(p.options);
    expect(await p.db.column("SELECT user_id FROM buyers")).toEqual([]);
  });
});

test("dropping needs consent, and a dry run writes nothing", async () => {
  const p = await from(USERS, "CREATE TABLE users (id INT PRIMARY KEY, name VARCHAR(20));");
  const loss = "The column users.age is dropped, with its values.";
  const asked: string[][] = [];
  const declined = await failure(generate({ ...p.request, confirm: (losses) => asked.push(losses) < 0 }));
  expect([declined.code, asked]).toEqual(["NOT_CONFIRMED", [[loss]]]);
  const dry = await generate({ ...p.request, dryRun: true });
  expect([dry.losses, p.files()]).toEqual([[loss], []]);
  const { migrations } = await generate({ ...p.request, allowDestructive: true });
  expect(readFileSync(migrations[0]?.path ?? "", "utf8")).toBe(dry.migrations[0]?.text);
});

test("a new NOT NULL column without a default is pointed out, also in the file", async () => {
  const p = await from(USERS, USERS.replace("age INT", "age INT, email TEXT NOT NULL"));
  const { cautions, migrations } = await generate(p.request);
  expect(cautions).toEqual([expect.stringContaining("The new column users.email is NOT NULL and has no default")]);
  expect(migrations[0]?.text).toContain(`-- ${cautions[0]}`);
});

test.each([
  [{ nmae: "title" }, 'Did you mean "users.name"?'],
  [{ "users.name": "titel" }, 'Did you mean "title"?'],
  [{ "users.age": "title" }, '"users.age" cannot be renamed'],
])("the rename %o is refused", async (renames, message) => {
  const p = await from(USERS, USERS.replace("name", "title"));
  const error = await failure(generate({ ...p.request, renames, allowDestructive: true }));
  expect([error.code, error.message, p.files()]).toEqual(["USAGE", expect.stringContaining(message), []]);
});

test("a fault in the target is shown with its place", async () => {
  const p = await from(USERS, "CREATE INDEX i ON users (id);\n\nCREATE TABLE users (id INT,, name TEXT);");
  const { message } = await failure(generate(p.request));
  expect(message).toMatch(/target\.sql:1:\d+: no such table[\s\S]*Also failed: .*target\.sql:3:/);
  expect((await failure(generate({ ...p.request, to: "none.sql" }))).message).toContain("none.sql does not exist");
});

describe("nothing is written if the proof fails", () => {
  test("because rows that the migrations insert do not fit the target", async () => {
    const p = await from(
      `${USERS} INSERT INTO users VALUES (1, 'Ada', 7);`,
      USERS.replace("age INT", "age INT CHECK (age > 17)"),
    );
    const error = await failure(generate(p.request));
    expect([error.code, error.message, p.files()]).toEqual(["CANNOT_GENERATE", expect.stringContaining("CHECK"), []]);
  });

  test("because the change loses sample rows", async () => {
    // The application's hook stands in for SQL that builds the right schema and loses rows on the way.
    const p = await project({ "0001.start.sql": USERS }, undefined, "[application]\ncreate = wipe.sql");
    write(p.root, { "wipe.sql": "DELETE FROM users;", "target.sql": USERS + ORDERS });
    const { message } = await failure(generate({ ...p.options, to: "target.sql" }));
    expect(message).toContain("The table users had 2 rows, and then had 0.");
    expect(readdirSync(p.source).sort()).toEqual([".keep", "0001.start.sql"]);
  });

  test("because a column that changes its type loses its values", async () => {
    const p = await project({ "0001.start.sql": USERS }, undefined, "[application]\ncreate = age.sql");
    write(p.root, {
      "age.sql": "UPDATE users SET age = age + 1;",
      "target.sql": USERS.replace("age INT", "age BIGINT"),
    });
    expect((await failure(generate({ ...p.options, to: "target.sql" }))).message).toMatch(/age: 1\) became .*age: 3/);
  });

  test("because the folder's tool would read the file in another way", async () => {
    const p = await project(numbered("flyway", 1));
    write(p.root, { "target.sql": `CREATE TABLE t1 (i INT, s TEXT DEFAULT '$${"{name}"}');` });
    const { message } = await failure(generate({ ...p.options, to: "target.sql", parameters: { name: "x" } }));
    expect(message).toContain("The new migration does not build the target schema.");
  });
});

test.skipIf(!available.postgres)("choosy columns have sample rows", async () => {
  const sql = `CREATE TYPE mood AS ENUM ('glad'); CREATE TABLE moods (m {mood|text} NOT NULL);
    CREATE DOMAIN hash bytea CHECK (octet_length(VALUE) = 20); CREATE TABLE hashes (h hash NOT NULL, n {int|bigint});
    CREATE TABLE flags (b {bit(3)|varbit} NOT NULL); CREATE TABLE ids (id {int|bigint} GENERATED ALWAYS AS IDENTITY);`;
  const side = (group: string) => sql.replace(/\{(.*?)\|(.*?)\}/g, group);
  const p = await from(side("$1"), side("$2"), createDatabase.postgres);
  expect((await generate(p.request)).cautions).toEqual([]);
});

test("the proof says where it had no rows", async () => {
  const table =
    "CREATE TABLE codes (code TEXT NOT NULL CHECK (length(code) * 3 = 99), role TEXT CHECK (role IN ('a', 'b')))";
  const roles = "CREATE TABLE roles (role TEXT NOT NULL CHECK (role IN ('a', 'b')), age INT NOT NULL CHECK (age > 17))";
  const p = await from(`${table}; ${roles};`, `${table} STRICT; ${roles} STRICT;`);
  const { cautions } = await generate({ ...p.request, allowDestructive: true });
  expect(cautions.filter((it) => it.includes("sample"))).toEqual([
    "No sample row fits codes, so the migration was tested there without rows.",
  ]);
});

const DRIZZLE_JOURNAL = {
  version: "7",
  dialect: "sqlite",
  entries: [{ idx: 0, version: "6", when: 1, tag: "0000_t1", breakpoints: true }],
};
const T1 = "CREATE TABLE t1 (i INT);";

test.each<[string, Files, RegExp]>([
  ["yoyo", { "t1.sql": T1 }, /-add-t2\.rollback\.sql/],
  ...Object.keys(FILES_OF).map((tool): [string, Files, RegExp] => [
    tool,
    numbered(tool as keyof typeof FILES_OF, 1),
    /\d_+add_t2/,
  ]),
  ["drizzle", { "0000_t1.sql": T1, "meta/_journal.json": JSON.stringify(DRIZZLE_JOURNAL) }, /0001_add_t2/],
  [
    "sqitch",
    { "sqitch.plan": "%project=p\n\nt1 2020-01-01T00:00:00Z a <a@b>\n", "deploy/t1.sql": T1 },
    /revert.add_t2/,
  ],
])("in a folder of %s, the migration and its rollback are in that format", async (_, files, name) => {
  const p = await project(files);
  write(p.root, { "target.sql": `${T1} CREATE TABLE t2 (i INT);` });
  const [written] = (await generate({ ...p.options, to: "target.sql", message: "Add t2" })).migrations;
  expect(written?.rollbackPath ?? written?.path).toMatch(name);
  await apply(p.options);
  expect(await p.db.tables()).toEqual(["t1", "t2"]);
  await rollback(p.options);
  expect(await p.db.tables()).toEqual(["t1"]);
});

test("the new migration depends on every head", async () => {
  const p = await project({ ...tableMigration("a"), ...tableMigration("b") });
  write(p.root, { "target.sql": "CREATE TABLE t_a (i INT); CREATE TABLE t_b (i INT, j INT);" });
  const { code, stdout } = await p.cli("generate", "--to", "target.sql", "--json");
  expect([code, JSON.parse(stdout).migrations[0].text]).toEqual([0, expect.stringContaining("-- depends: a b\n")]);
});

test("on a terminal, a person settles the renames and agrees to the loss", async () => {
  const p = await from(USERS, "CREATE TABLE users (id INT PRIMARY KEY, title VARCHAR(20), born DATE);");
  const screen = terminal(["generate", "--to", "target.sql"], p.root);
  await screen.answer("no column users.name", KEYS.enter);
  await screen.answer("no column users.age", KEYS.down, KEYS.enter);
  await screen.answer("loses this data?", "y", KEYS.enter);
  expect(await screen.exited).toBe(0);
  const text = readFileSync(join(p.source, p.files()[0] ?? ""), "utf8");
  expect(text).toContain("RENAME COLUMN name TO title");
  expect(text).toContain("-- The column users.age is dropped, with its values.");
});

test.skipIf(!available.postgres)(
  "grants follow a target that has some, and otherwise outlive a view that is made again",
  async () => {
    const view = "CREATE VIEW ages AS SELECT age FROM users;";
    const target = `${USERS.replace("age INT", "age BIGINT")} ${view}`;
    const p = await from(`${USERS} ${view} GRANT SELECT ON ages TO PUBLIC;`, target, createDatabase.postgres);
    const readable = () =>
      p.db.column(
        "SELECT table_name FROM information_schema.table_privileges WHERE grantee = 'PUBLIC' AND table_schema = 'public'",
      );
    await generate(p.request);
    await apply(p.options);
    expect(await readable()).toEqual(["ages"]);
    write(p.root, { "target.sql": `${target} GRANT SELECT ON users TO PUBLIC;` });
    await generate(p.request);
    await apply(p.options);
    expect(await readable()).toEqual(["users"]);
  },
);

test.skipIf(!available.postgres)("a statement that is tried again has the settings that stood before it", async () => {
  const target = `CREATE SCHEMA a; SET search_path = a; CREATE VIEW v AS SELECT id FROM public.users;
    SET search_path = public; ${USERS}`;
  const p = await from(USERS, target, createDatabase.postgres);
  await generate(p.request);
  await apply(p.options);
  expect(await p.db.column("SELECT schemaname FROM pg_views WHERE viewname = 'v'")).toEqual(["a"]);
});

describe("what runs after the new migration in a new database", () => {
  const view = (columns: string) => `CREATE VIEW v AS SELECT ${columns} FROM users;`;

  test.each(["R__view.sql", "post-apply.sql"])("%s keeps its own objects", async (name) => {
    const p = await from(USERS, { "changed.sql": USERS + view("id, age"), "gone.sql": USERS });
    write(p.source, { [name]: `DROP VIEW IF EXISTS v; ${view("id")}` });
    for (const [to, problem] of [
      ["changed.sql", "does not get the target"],
      ["gone.sql", "cannot be built"],
    ]) {
      const { message } = await failure(generate({ ...p.request, to }));
      expect(message).toMatch(new RegExp(`a new database ${problem}.*${name}`, "s"));
      expect(message).not.toMatch(/migrate-\w+.file/);
    }
    expect(p.files()).toEqual([name]);
  });

  test("a table is rebuilt under a repeatable trigger", async () => {
    const trigger = "CREATE TRIGGER t AFTER INSERT ON users BEGIN SELECT 1; END;";
    const p = await from(USERS, USERS.replace("age INT", "age INT CHECK (age > 0)") + trigger);
    write(p.source, { "R__trigger.sql": `DROP TRIGGER IF EXISTS t; ${trigger}` });
    await generate(p.request);
    await apply(p.options);
    expect(await p.db.column("SELECT name FROM sqlite_master WHERE type = 'trigger'")).toContain("t");
  });
});

test("SQLite's rebuild stops at a column, an index or a trigger that it would lose", async () => {
  const p = await from(USERS, USERS.replace("age INT", "age INT CHECK (age > 0)"));
  await apply(p.options);
  await generate(p.request);
  for (const [add, remove] of [
    ["ALTER TABLE users ADD phone", "ALTER TABLE users DROP phone"],
    ["CREATE UNIQUE INDEX i ON users (name)", "DROP INDEX i"],
    ["CREATE TRIGGER t AFTER INSERT ON USERS BEGIN SELECT 1; END", "DROP TRIGGER t"],
  ] as const) {
    await p.db.query(add);
    expect((await failure(apply(p.options))).message).toContain("users has a column, index or trigger");
    await p.db.query(remove);
  }
  await apply(p.options);
  expect(await p.db.applied()).toHaveLength(2);
});

test("a target may not choose its database, and a swap of names is not passed over in silence", async () => {
  const p = await from(USERS, { "target.sql": USERS, "use.sql": `USE shop; ${USERS}` });
  expect((await failure(generate({ ...p.request, to: "use.sql" }))).message).toContain("without --databases");
  const warnings: string[] = [];
  await generate({
    ...p.request,
    renames: { "users.name": "age", "users.age": "name" },
    onEvent: (event) => void (event.type === "warning" && warnings.push(event.message)),
  });
  expect(warnings).toEqual([expect.stringContaining("Nothing is renamed")]);
});

test("a new name is suggested once, for the likeliest of the old ones", async () => {
  const p = await from(`CREATE TABLE logs (line TEXT); ${USERS}`, USERS.replace("users", "people"));
  expect((await failure(generate(p.request))).message).toContain("pass: --rename users=people\n");
});

test("a rebuild points out a parameter's value, and validate sees that it copies the rows", async () => {
  const prices = (currency: string, more = "") => `CREATE TABLE prices (currency TEXT DEFAULT ${currency} ${more});`;
  const p = await from(prices("{currency}"), prices("'EUR'", "CHECK (currency <> '')"));
  const declaredParameters = [
    { name: "currency", default: "EUR" },
    { name: "unused", default: "CHF" },
  ];
  const { cautions } = await generate({ ...p.request, declaredParameters });
  expect(cautions).toEqual([expect.stringContaining("the value of the parameter currency")]);
  expect(JSON.stringify(await validate({ ...p.options, declaredParameters }))).toContain("whose rows were copied");
});

test("a change of case is a rename where the engine ignores case", async () => {
  const p = await from(USERS, USERS.replace("users", "Users").replace("name", "Name"));
  await apply(p.options);
  await p.db.query("INSERT INTO users VALUES (7, 'Ada', 36)");
  expect((await generate(p.request)).losses).toEqual([]);
  await apply(p.options);
  expect(await p.db.query("SELECT * FROM Users")).toEqual([{ id: 7, Name: "Ada", age: 36 }]);
});
