// biome-ignore-all lint/suspicious/noTemplateCurlyInString: These are Flyway's placeholders.
import { rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { describe, expect, test } from "vitest";
import { apply, check, history, importHistory, mark, pending, rollback, validate } from "../../../src/index.js";
import { ALL, onEngines } from "../../support/engines.js";
import { failure, idsOf, project } from "../../support/project.js";

const create = (table: string) => `CREATE TABLE ${table} (i INT);\n`;

/** Each row is a version, a description, a type, and the text that Flyway took the checksum of. */
async function giveHistory({ db }: Awaited<ReturnType<typeof project>>, ...rows: (string | null)[][]) {
  await db.query(
    "CREATE TABLE flyway_schema_history (installed_rank INT, version TEXT, description TEXT, type TEXT, checksum INT, success BOOLEAN)",
  );
  for (const [rank, [version, description, type, text]] of rows.entries()) {
    const checksum = text ? crc32(text.replaceAll("\n", "")) | 0 : "NULL";
    await db.query(
      `INSERT INTO flyway_schema_history VALUES (${rank}, ${version && `'${version}'`}, '${description}', '${type}', ${checksum}, true)`,
    );
  }
}

test("a database that Flyway has only baselined is not taken for an empty one", async () => {
  const p = await project({ "V2__a.sql": create("a"), "V3__b.sql": create("b"), "B3__all.sql": create("all_") });
  await giveHistory(p, ["1", "<< Flyway Baseline >>", "BASELINE", null]);
  await expect(importHistory({ ...p.options, from: "flyway" })).rejects.toThrow("--revision V2__a");
  await apply({ ...p.options, ignoreForeignHistory: true, revision: "V2__a" });
  expect((await importHistory({ ...p.options, from: "flyway" })).pending).toEqual(["V3__b"]);
});

describe("locations", () => {
  test("subfolders are searched at any depth, except hidden ones", async () => {
    const p = await project({
      "2025/q1/V2__b.sql": create("b"),
      "undo/U2__b.sql": "DROP TABLE b;",
      "2024/V1__a.sql": create("a"),
      "2024/V10__c.sql": create("c"),
      "views/R__v.sql": "SELECT 1;",
      ".git/V3__hidden.sql": "nonsense",
    });
    symlinkSync(p.source, join(p.source, "2024/loop"));
    expect(idsOf(await apply(p.options))).toEqual(["V1__a", "V2__b", "V10__c", "R__v"]);
    await rollback({ ...p.options, revision: "V2__b" });
    expect(await p.db.tables()).toEqual(["a", "c"]);
  });

  test("an old version in a subfolder does not run on a database that was migrated without subfolders", async () => {
    const p = await project({ "V2__b.sql": create("b") });
    await apply(p.options);
    p.write({ "archive/V1__a.sql": "DROP TABLE b;", "2025/V4__d.sql": create("d") });
    await expect(apply(p.options)).rejects.toThrow("V1__a.sql is in a subfolder, and is older than V2__b");
    await mark({ ...p.options, ids: ["V1__a"] });
    expect(idsOf(await apply(p.options))).toEqual(["V4__d"]);
    p.write({ "2025/V3__merged.sql": create("c") });
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["b", "c", "d"]);
  });

  test("a subfolder may be a source too", async () => {
    const p = await project({ "V2__b.sql": create("b"), "old/V1__a.sql": create("a") });
    expect(idsOf(await apply({ ...p.options, sources: ["migrations", "migrations/old"] }))).toEqual(["V1__a", "V2__b"]);
  });

  test("a subfolder does not make another tool's project Flyway's", async () => {
    const p = await project({ "users.sql": create("a"), "legacy/V1__b.sql": create("b") });
    expect(idsOf(await apply(p.options))).toEqual(["users"]);
  });

  test("one version in two subfolders is refused", async () => {
    const p = await project({ "mysql/V1__a.sql": create("a"), "sqlite/V1__b.sql": create("a") });
    expect((await failure(apply(p.options))).code).toBe("DUPLICATE_ID");
  });

  test("all sources have one order, unless their versions collide", async () => {
    const p = await project({
      "schema/V1__a.sql": "CREATE TABLE a (i INT, old INT); INSERT INTO a VALUES (0, 7);",
      "schema/V2__b.sql": create("b"),
      "schema/V3__drop.sql": "ALTER TABLE a DROP COLUMN old;",
      "schema/R__z.sql": "SELECT 1;",
      "data/V2.1__copy.sql": "INSERT INTO b SELECT old FROM a;",
      "data/R__y.sql": "SELECT 1;",
      "other/V1__x.sql": "",
    });
    const colliding = await history({ ...p.options, sources: ["migrations/schema", "migrations/other"] });
    expect(colliding.map(({ id }) => id)).toEqual(["V1__a", "V2__b", "V3__drop", "R__z", "V1__x"]);
    const applied = await apply({ ...p.options, sources: ["migrations/schema", "migrations/data"] });
    expect(idsOf(applied)).toEqual(["V1__a", "V2__b", "V2.1__copy", "V3__drop", "R__y", "R__z"]);
    expect(await p.db.column("SELECT i FROM b")).toEqual([7]);
  });
});

describe("baselines", () => {
  const old = { "V1__a.sql": create("a"), "V2__b.sql": create("b") };
  const base = `${create("a")}${create("b")}INSERT INTO a VALUES (1);`;
  const files = { ...old, "B1__early.sql": "nonsense", "B2__base.sql": base, "V3__c.sql": create("c") };

  test("an empty database starts at the latest, and never gets what that covers", async () => {
    const p = await project({ ...files, "ours.sql": "-- depends: V1__a\nINSERT INTO a VALUES (2);" });
    expect(idsOf(await apply(p.options))).toEqual(["B2__base", "V3__c", "ours"]);
    expect(await p.db.column("SELECT i FROM a")).toEqual([1, 2]);
    expect(await check({ ...p.options, drift: true })).toMatchObject({ differences: [] });
    rmSync(join(p.source, "B2__base.sql"));
    p.write({ "B3__newer.sql": "nonsense" });
    expect(await pending(p.options)).toEqual([]);
    expect(idsOf(await apply(p.options))).toEqual([]);
  });

  test.each([apply, mark])("a database that has a version goes on through the V files (%#)", async (begin) => {
    const p = await project(files);
    await begin({ ...p.options, revision: "V1" });
    expect(idsOf(await apply(p.options))).toEqual(["V2__b", "V3__c"]);
    expect(await p.statuses()).toEqual({ V1__a: "applied", V2__b: "applied", V3__c: "applied" });
  });

  test.each([
    [[["2", "base", "SQL_BASELINE", base]], ["B2__base"]],
    [[["2", "<< Flyway Baseline >>", "BASELINE", null]], ["V1__a", "V2__b"]],
    [Object.values(old).map((text, at) => [String(at + 1), "x", "SQL", text]), ["V1__a", "V2__b"]],
  ])("import follows the way that Flyway took (%#)", async (rows, marked) => {
    const p = await project(files);
    await giveHistory(p, ...rows);
    expect(await importHistory({ ...p.options, from: "flyway" })).toMatchObject({ marked, pending: ["V3__c"] });
    expect(idsOf(await apply(p.options))).toEqual(["V3__c"]);
    expect(p.warnings()).toEqual([]);
  });
});

onEngines(ALL, (database, engine) => {
  test("placeholders are filled anywhere, and the built-in ones need no value", async () => {
    const p = await project(
      {
        "V1__a.sql": "CREATE TABLE ${flyway:defaultSchema}.${Table} (v TEXT);\n${off} DROP TABLE ${table};\n",
        "V2__b.sql": "INSERT INTO ${table} VALUES ('${greeting} ${flyway:filename}');",
        "U2__b.sql": "DELETE FROM ${table};",
      },
      database,
    );
    const refusal = await failure(apply({ ...p.options, parameters: { table: "t", off: "--" } }));
    expect(refusal.message).toMatch(/V2__b\.sql:1:31: .* --parameter greeting VALUE/);
    expect(await p.db.allTables()).toEqual([]);
    await apply({ ...p.options, parameters: { table: "t", off: "--", greeting: engine } });
    expect(await p.db.column("SELECT v FROM t")).toEqual([`${engine} V2__b.sql`]);
    await rollback({ ...p.options, parameters: { table: "t" } });
    expect(await p.db.column("SELECT v FROM t")).toEqual([]);
  });
});

describe("placeholders", () => {
  const files = { "V1__a.sql": "CREATE TABLE ${t} (i INT);", "R__add.sql": "INSERT INTO ${t} VALUES (${n});" };

  test("a repeatable file runs again when a value changes, and a versioned one does not", async () => {
    const p = await project(files);
    for (const n of [1, 1, 2]) await apply({ ...p.options, parameters: { t: "a", n } });
    expect(await p.db.column("SELECT i FROM a")).toEqual([1, 2]);
    expect([await pending(p.options), idsOf(await apply(p.options)), p.warnings()]).toEqual([[], [], []]);
  });

  test.each([
    [1, ["V1__a", "R__add"]],
    [2, ["V1__a"]],
  ])("import verifies a repeatable file's checksum after filling it in (%i)", async (n, marked) => {
    const p = await project(files);
    await p.db.query(create("a"));
    await giveHistory(p, ["1", "a", "SQL", files["V1__a.sql"]], [null, "add", "SQL", "INSERT INTO a VALUES (1);"]);
    const options = { ...p.options, parameters: { t: "a", n } };
    expect((await importHistory({ ...options, from: "flyway" })).marked).toEqual(marked);
    await apply(options);
    expect([await p.db.column("SELECT i FROM a"), p.warnings()]).toEqual([n === 1 ? [] : [2], []]);
  });

  test("validate names a missing value once, and replays from the baseline with the values", async () => {
    const p = await project({
      ...files,
      "B1__all.sql": files["V1__a.sql"],
      "V2__b.sql": create("b${t}"),
      "U2__b.sql": "DROP TABLE b${t};",
    });
    const { ok, findings } = await validate(p.options);
    expect([ok, findings.filter(({ rule }) => rule === "cannot-run").length]).toEqual([true, 1]);
    const replayed = await validate({ ...p.options, replay: true, parameters: { t: "a", n: 1 } });
    expect(replayed.findings.filter(({ rule }) => rule !== "missing-rollback")).toEqual([]);
  });

  test("a declared parameter's default fills one", async () => {
    const p = await project({ "V1__a.sql": files["V1__a.sql"] }, undefined, "[parameter t]\ndefault = a");
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["a"]);
  });

  test("an error points into the file as it is written", async () => {
    const p = await project({ "V1__a.sql": "SELECT '${secret}';\nINSERT INTO absent VALUES ('${secret}');" });
    const { message } = await failure(apply({ ...p.options, parameters: { secret: "hunter2\n\n" } }));
    expect(message).toContain("V1__a.sql:2:");
    expect(message).not.toContain("hunter2");
  });
});
