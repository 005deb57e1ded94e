import { truncateSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { apply, history, mark, rollback } from "../../src/index.js";
import { folderWith, write } from "../support/files.js";
import { failure, idsOf, project, tableMigration } from "../support/project.js";

const listed = (files, sources = ["."]) => history({ database: "sqlite:///:memory:", sources, cwd: folderWith(files) });

describe("headers", () => {
  test.each([
    "--depends: x  y",
    "-- Depends: x y",
    "-- depends: x, y",
    "-- depends: x.sql y.sql",
    "-- depends: x\n-- depends: y",
    "/* A licence\n*/\n\n-- Title\n-- depends: x y\n\n-- migrate: apply",
  ])("%j is honoured", async (header) => {
    const entries = await listed({ "a.sql": `${header}\nSELECT 1;`, "x.sql": "", "y.sql": "" });
    expect(entries.at(-1)).toMatchObject({ id: "a", depends: ["x", "y"] });
  });

  test("prose is a comment", async () => {
    const p = await project({
      "a.sql": "-- Depends on: the users table\n-- Transaction: one for each order\nSELECT 1;",
    });
    expect(idsOf(await apply(p.options))).toEqual(["a"]);
    expect(p.warnings()).toEqual([]);
  });

  test.each([
    ["-- Title\n-- depend: x\nSELECT 1;", /a\.sql:2: .*Did you mean "depends"/],
    ["SELECT 1;\n-- depends: x\n", /a\.sql:2: "depends" has no effect here/],
  ])("%j is not passed over in silence", async (text, warning) => {
    const p = await project({ "a.sql": text, "x.sql": "SELECT 1;" });
    await apply(p.options);
    expect(p.warnings()).toEqual([expect.stringMatching(warning)]);
  });

  test("a bad value names its line", async () => {
    await expect(listed({ "a.sql": "\n-- transactional: nope" })).rejects.toThrow(
      /a\.sql:2: transactional must be true or false/,
    );
  });
});

describe("encodings", () => {
  const TEXT = "-- depends: z\nCREATE TABLE t (v TEXT);\nINSERT INTO t VALUES ('é\n🌲');\n";

  test.each(
    Object.entries({
      "a byte-order mark": Buffer.from(`\uFEFF${TEXT}`),
      CRLF: Buffer.from(TEXT.replaceAll("\n", "\r\n")),
      "UTF-16 LE": Buffer.from(`\uFEFF${TEXT}`, "utf16le"),
      "UTF-16 BE": Buffer.from(`\uFEFF${TEXT}`, "utf16le").swap16(),
      "UTF-16 with no mark": Buffer.from(TEXT, "utf16le"),
    }),
  )("a file with %s gives the same rows and checksum", async (_, bytes) => {
    const p = await project({ "a.sql": bytes, "z.sql": "" });
    expect(idsOf(await apply(p.options))).toEqual(["z", "a"]);
    expect(await p.db.column("SELECT v FROM t")).toEqual(["é\n🌲"]);
    p.write({ "a.sql": TEXT });
    expect((await history(p.options)).map(({ changed }) => changed)).toEqual([false, false]);
  });

  test.each([
    ["an archive of pg_dump", Buffer.from("PGDMP\x01\x0e\0\x04")],
    ["a SQLite database", Buffer.from("SQLite format 3\0\x10\0")],
    ["compressed", gzipSync("SELECT 1;")],
    ["a binary file", Buffer.from("\x7fELF\x02\x01\x01\0\0\0")],
  ])("a file that is %s is not blamed on its encoding", async (what, bytes) => {
    const p = await project({ "a.sql": bytes });
    await expect(apply(p.options)).rejects.toThrow(`a.sql is ${what}, and not text.`);
  });

  test("bytes that are not text are refused with their line, before anything runs", async () => {
    const p = await project({ ...tableMigration("a"), "b.sql": Buffer.from("SELECT 1;\nSELECT 'é';", "latin1") });
    await expect(apply(p.options)).rejects.toThrow(/b\.sql:2: this line is not valid UTF-8/);
    expect(await p.db.allTables()).toEqual([]);
  });
});

describe("folders", () => {
  test("only migrations are listed", async () => {
    const others = [
      "x.d.ts",
      "x.js.map",
      ".x.sql.swp",
      "._x.sql",
      "x.sql~",
      "#x.sql#",
      ".#x.sql",
      "README.md",
      "sub/y.sql",
    ];
    const entries = await listed({
      ...Object.fromEntries(others.map((name) => [name, "\0"])),
      "x.sql": "",
      "x.rollback.sql": "",
    });
    expect(entries.map(({ id }) => id)).toEqual(["x"]);
  });

  test("two files with one id are both named", async () => {
    const error = await failure(listed({ "one/x.sql": "", "two/x.ts": "" }, ["one", "two"]));
    expect(error).toMatchObject({
      code: "DUPLICATE_ID",
      message: expect.stringMatching(/one\/x\.sql and .*two\/x\.ts/),
    });
  });

  test("sources keep their order, and may be globs and packages", async () => {
    const files = { "z/m1.sql": "", "apps/b/db/c.sql": "", "apps/a/db/d.sql": "", "node_modules/@o/p/sql/a.sql": "" };
    const entries = await listed(files, ["z", "apps/*/db", "package:@o/p:sql"]);
    expect(entries.map(({ id }) => id)).toEqual(["m1", "d", "c", "a"]);
  });

  test.each(["absent", "absent/*", "package:absent:sql"])(
    "the source %s is an error, not an empty project",
    async (source) => {
      await expect(listed({}, [source])).rejects.toMatchObject({ code: "BAD_CONFIG" });
    },
  );

  test("a file past the size limit is refused unread", async () => {
    const p = await project({ "a.sql": "" });
    truncateSync(join(p.source, "a.sql"), 257 * 2 ** 20);
    await expect(apply(p.options)).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
  });

  test("a line of 20 MB applies", async () => {
    const p = await project({
      "a.sql": `CREATE TABLE t (v TEXT); INSERT INTO t VALUES ('${"x;''".repeat(5_000_000)}');`,
    });
    await apply(p.options);
    expect(await p.db.column("SELECT length(v) FROM t")).toEqual([15_000_000]);
  });
});

describe("rollbacks", () => {
  test.each(
    Object.entries({
      "a section": { "a.sql": "-- migrate: apply\nCREATE TABLE t (i INT)\n-- migrate: rollback\nDROP TABLE t;" },
      "a file with markers": {
        "a.sql": "CREATE TABLE t (i INT);",
        "a.rollback.sql": "-- migrate: apply\nDROP TABLE t;",
      },
      "both, alike": {
        "a.sql": "CREATE TABLE t (i INT);\n-- migrate: rollback\nDROP TABLE t;",
        "a.rollback.sql": "DROP TABLE t;",
      },
    }),
  )("may be %s", async (_, files) => {
    const p = await project(files);
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["t"]);
    await rollback(p.options);
    expect(await p.db.tables()).toEqual([]);
  });

  test("two that differ are refused", async () => {
    const p = await project({ "a.sql": "SELECT 1;\n-- migrate: rollback\nSELECT 2;", "a.rollback.sql": "SELECT 3;" });
    await apply(p.options);
    await expect(rollback(p.options)).rejects.toThrow(/differs from the one in .*a\.rollback\.sql/);
  });

  test.each(["-- migrate:down", "-- migrate rollback", "-- +goose Down"])(
    "what follows %s is not run forwards",
    async (marker) => {
      const p = await project({ "a.sql": `CREATE TABLE t (i INT);\n${marker}\nDROP TABLE t;` });
      await expect(apply(p.options)).rejects.toThrow(
        /a\.sql:3:1: this statement would run when the migration is applied/,
      );
    },
  );

  test("a title that looks like the heading of one is warned of", async () => {
    const p = await project({ "a.sql": "-- depends:\n-- Rollback\nSELECT 2;" });
    await apply({ ...p.options, dryRun: true });
    expect(p.warnings()).toEqual([
      expect.stringMatching(/a\.sql:2: the statements after this comment run when the migration is applied/),
    ]);
  });

  test("a marker inside a string is text", async () => {
    const p = await project({ "a.sql": "CREATE TABLE t AS SELECT '\n-- migrate: rollback\n' AS v;" });
    await apply(p.options);
    expect(await p.db.column("SELECT v FROM t")).toEqual(["\n-- migrate: rollback\n"]);
  });
});

describe("Python migrations", () => {
  const PYTHON = {
    "a.py": 'from yoyo import step\n__depends__ = {"z"}\nsteps = [step("SELECT 1")]\n',
    ...tableMigration("z"),
    ...tableMigration("b", "a"),
  };

  test("an unapplied one is refused before anything runs", async () => {
    const p = await project(PYTHON);
    await expect(apply(p.options)).rejects.toMatchObject({
      code: "PYTHON_MIGRATION",
      message: expect.stringContaining("a.sql or a.ts"),
    });
    expect(await p.db.allTables()).toEqual([]);
  });

  test("an applied one is a node like any other", async () => {
    const p = await project(PYTHON);
    expect(idsOf(await mark({ ...p.options, revision: "a" }))).toEqual(["z", "a"]);
    expect(idsOf(await apply(p.options))).toEqual(["b"]);
    await expect(rollback({ ...p.options, count: 2 })).rejects.toMatchObject({ code: "PYTHON_MIGRATION" });
    expect(await p.db.tables()).toEqual(["t_b"]);
  });

  test("a file of the same id replaces it", async () => {
    const p = await project(PYTHON);
    write(p.source, tableMigration("a", "z"));
    expect(idsOf(await apply(p.options))).toEqual(["z", "a", "b"]);
  });
});

test.each([
  ["CREATE\u00a0TABLE t (i INT);", true],
  ["SELECT 'a\u00a0b' FROM absent;", false],
])("a no-break space is named where it may be why %j fails", async (sql, named) => {
  const { message } = await failure(apply((await project({ "a.sql": sql })).options));
  expect(message.includes("no-break space")).toBe(named);
});
