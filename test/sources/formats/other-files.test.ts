// biome-ignore-all lint/suspicious/noTemplateCurlyInString: These are goose's variables.
import { describe, expect, test } from "vitest";
import { apply, rollback, validate } from "../../../src/index.js";
import { ALL, onEngines } from "../../support/engines.js";
import { numbered } from "../../support/layouts.js";
import { failure, idsOf, project } from "../../support/project.js";

describe("goose's ENVSUB", () => {
  const file = (value: string) => ({
    "1_a.sql": `-- +goose Up\n-- +goose ENVSUB ON\nCREATE TABLE t AS SELECT '${value}' AS v;\n-- +goose ENVSUB OFF\nINSERT INTO t VALUES ('$A');\n-- +goose Down\n-- +goose ENVSUB ON\nDROP TABLE $LATER;`,
  });

  test("fills variables, defaults and escapes only while it is on", async () => {
    const p = await project(file("$A ${A}x ${EMPTY:-d} ${EMPTY-d}. ${UNSET-${A}} $$A \\$A"));
    await apply({ ...p.options, parameters: { A: "a", EMPTY: "" } });
    expect(await p.db.column("SELECT v FROM t")).toEqual(["a ax d . a $A $A", "$A"]);
    await expect(rollback(p.options)).rejects.toThrow("--parameter LATER VALUE");
  });

  test.each([
    ["${PATH:-d}", "from the environment"],
    ["${A:1:2}", "is not supported"],
    ["${B?needed}", "--parameter B VALUE"],
  ])("refuses %s", async (value, message) => {
    const p = await project(file(value));
    await expect(apply({ ...p.options, parameters: { A: "a" } })).rejects.toThrow(message);
  });
});

test("pop's options are filled from parameters", async () => {
  const p = await project({ "1_a.up.sql": 'CREATE TABLE {{ index .Options "Name" }}_{{.Options.Name}} (i INT);' });
  await expect(apply(p.options)).rejects.toThrow("--parameter Name VALUE");
  await apply({ ...p.options, parameters: { Name: "n" } });
  expect(await p.db.tables()).toEqual(["n_n"]);
});

describe.each(["goose", "prisma", "flyway"] as const)("in a folder of %s's", (tool) => {
  test("a helper script is never loaded, and a migration of ours is", async () => {
    const boom = 'throw new Error("loaded");';
    const p = await project({
      ...numbered(tool, 1),
      "backfill.ts": `import { apply } from "slinky-migrate";\n// export const steps = [];\n${boom}\nawait apply();`,
      "seed.js": `${boom}\nexport default async function seed() {}`,
      "tools.cjs": `${boom}\nmodule.exports = { backfill() {} };`,
      "x.ts": 'export const apply = "CREATE TABLE x (i INT)";',
      "y.cjs": 'module.exports = { apply: "CREATE TABLE y (i INT)" };',
      "z.mjs": 'const it = { apply: "CREATE TABLE z (i INT)" };\nexport default it;',
    });
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["t1", "x", "y", "z"]);
    expect(p.warnings().filter((it) => it.includes("helper script"))).toHaveLength(3);
    expect((await validate(p.options)).ok).toBe(true);
  });
});

test("a strict run stops at a file that is not read, unless the database is past it", async () => {
  const p = await project({ ...numbered("goose", 1, 3), "002_backfill.go": "" });
  const strict = { ...p.options, strict: true };
  expect((await failure(apply(strict))).message).toMatch(/3_t3\.sql comes after \S+002_backfill\.go/);
  expect(idsOf(await apply({ ...strict, count: 1 }))).toEqual(["1_t1"]);
  await apply(p.options);
  p.write(numbered("goose", 4));
  expect(idsOf(await apply(strict))).toEqual(["4_t4"]);
});

test.each(["layout", "table", "neither"])("sqlx's migrations cascade, if it is shown by %s", async (sign) => {
  const padding = Array.from({ length: 12 }, (_, n) => [`${n + 11}_pad.sql`, "INSERT INTO a VALUES (NULL);"]);
  const files = {
    "10_a.sql": `CREATE TABLE a (i INTEGER PRIMARY KEY); CREATE TABLE b (i INT REFERENCES a ON DELETE CASCADE);
      INSERT INTO a VALUES (1); INSERT INTO b VALUES (1);`,
    ...Object.fromEntries(padding),
    "30_delete.sql": "DELETE FROM a;",
  };
  const p = await project(files, undefined, sign === "layout" ? "layout = sqlx" : "");
  if (sign === "table") await p.db.query("CREATE TABLE _sqlx_migrations (version INT)");
  await apply(p.options).catch((error) => expect(sign, error.message).toBe("neither"));
  expect(await p.db.column("SELECT i FROM b")).toEqual(sign === "neither" ? [1] : []);
});

test("a rebuild that cascades as in sqlx is warned of, and a directive keeps the rows", async () => {
  const first = `CREATE TABLE a (i INTEGER PRIMARY KEY); CREATE TABLE b (i INT REFERENCES a ON DELETE CASCADE);
    INSERT INTO a VALUES (1); INSERT INTO b VALUES (1);`;
  const rebuild =
    "CREATE TABLE n (i INTEGER PRIMARY KEY); INSERT INTO n SELECT * FROM a; DROP TABLE a; ALTER TABLE n RENAME TO a;";
  for (const header of ["", "-- foreign-keys: off\n"]) {
    const p = await project({ "1_a.sql": first, "2_b.sql": header + rebuild }, undefined, "layout = sqlx");
    await apply(p.options);
    expect([await p.db.column("SELECT i FROM b"), p.warnings()]).toEqual(
      header ? [[1], []] : [[], [expect.stringContaining("rebuilds a with foreign keys on")]],
    );
  }
});

onEngines(ALL, (create, engine) => {
  test("of the files for several engines, the engine's own runs", async () => {
    const files = ["mysql", "sqlite3", "postgres", "cockroach"].map((it) => [
      `1_t.${it}.up.sql`,
      `CREATE TABLE t_${it} (i INT);`,
    ]);
    const p = await project(
      {
        ...Object.fromEntries(files),
        "1_t.up.sql": "nonsense",
        "2_u.cockroach.up.sql": "nonsense",
        "3_v.cockroach.up.sql": "nonsense",
        "3_v.up.sql": "CREATE TABLE v (i INT);",
      },
      create,
    );
    const own = engine === "sqlite" ? "sqlite3" : engine;
    expect(idsOf(await apply(p.options))).toEqual([`1_t.${own}`, "3_v"]);
    expect(await p.db.tables()).toEqual([`t_${own}`, "v"]);
  });

  test("a migration may alter golang-migrate's own table", async () => {
    const p = await project({ "1_a.up.sql": "ALTER TABLE schema_migrations ADD COLUMN data_version INT;" }, create);
    await apply(p.options);
    p.write({ "2_b.up.sql": "CREATE TABLE b AS SELECT data_version FROM schema_migrations;" });
    expect(idsOf(await apply(p.options))).toEqual(["2_b"]);
    expect(await p.db.column("SELECT data_version FROM b")).toEqual([]);
  });
});
