import { expect, test } from "vitest";
import { apply, type MigrateEvent, pending } from "../../src/index.js";
import { onEngines } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { idsOf } from "../support/project.js";

const TABLES = { "m/a.sql": "CREATE TABLE a ();", "m/b.sql": "CREATE TABLE b ();" };

onEngines(["postgres"], (create) => {
  async function pogo(schema: string | undefined, setUp: string, files: Record<string, string> = TABLES) {
    const db = await create();
    await db.query(setUp.replace("%", db.name));
    const config = `[tool.pogo]\nmigrations = "m"\ndatabase_config = "${db.url}"\n${schema ? `schema = '${schema}'` : ""}`;
    const warnings = new Set<string>();
    const onEvent = (event: MigrateEvent) => event.type === "warning" && warnings.add(event.message);
    const where = (table: string) => db.column(`SELECT schemaname FROM pg_tables WHERE tablename = '${table}'`);
    return { db, where, warnings, options: { cwd: folderWith({ "pyproject.toml": config, ...files }), onEvent } };
  }

  test.each([
    ["public", "CREATE SCHEMA postgres", "public"],
    [undefined, "CREATE SCHEMA app; ALTER DATABASE % SET search_path = app", "public"],
    ["Shop", 'CREATE SCHEMA shop; CREATE SCHEMA "Shop"', "shop"],
    ['"Shop"', 'CREATE SCHEMA shop; CREATE SCHEMA "Shop"', "Shop"],
    ["Shop", 'CREATE SCHEMA "Shop"', "Shop"],
    ["app,public", "CREATE SCHEMA app", "app"],
  ])("pogo's schema %s, after %s, builds in %s and finds pogo's rows", async (schema, setUp, built) => {
    const p = await pogo(schema, setUp);
    await p.db.query(`CREATE TABLE public._pogo_migration (migration_hash text, migration_id text, schema_name text, applied timestamptz);
      INSERT INTO public._pogo_migration VALUES ('', 'a', '${schema ?? "public"}', now()), ('', 'b', 'other', now())`);
    expect(idsOf(await apply(p.options))).toEqual(["b"]);
    expect([await p.where("b"), await p.where("_yoyo_migration"), await pending(p.options)]).toEqual([
      [built],
      [built],
      [],
    ]);
  });

  test.each([
    ["public", "postgres", "public"],
    ["Shop", "Shop", "Shop"],
  ])("with the schema %s, a history that is in %s already stays there", async (schema, former, built) => {
    const files = { ...TABLES, "m/b.sql": "ALTER TABLE a ADD i int; CREATE TABLE b ();" };
    const p = await pogo(schema, `CREATE SCHEMA "${former}"; CREATE SCHEMA shop`, files);
    await apply({ cwd: p.options.cwd, sources: "m", database: p.db.url, schema: former, ids: ["a"] });
    expect(idsOf(await apply(p.options))).toEqual(["b"]);
    expect([await p.where("b"), await p.where("_yoyo_migration")]).toEqual([[built], [former]]);
  });

  test("a search path that pogo would carry into the next migration is warned of", async () => {
    const p = await pogo("public", "CREATE SCHEMA app", {
      "m/0.sql": "SET LOCAL search_path = app; CREATE FUNCTION f() RETURNS int SET search_path = app RETURN 1;",
      "m/a.sql": "CREATE TABLE first (); SET search_path TO app;",
      "m/b.sql": "CREATE TABLE b ();",
    });
    await apply(p.options);
    expect([...p.warnings]).toEqual([expect.stringMatching(/a\.sql sets the search path, and under pogo.*b\.sql/)]);
    expect(await p.where("b")).toEqual(["public"]);
  });
});
