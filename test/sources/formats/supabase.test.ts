import { join } from "node:path";
import { expect, test } from "vitest";
import { apply, check, importHistory } from "../../../src/index.js";
import { onEngines } from "../../support/engines.js";
import { idsOf, project } from "../../support/project.js";

onEngines(["postgres"], (database) => {
  test("Supabase's history is imported, and only the files that its CLI would run are run", async () => {
    const files = {
      "20210101000000_init.sql": "SELECT 1 / 0;",
      "20240101000000_a.sql": "CREATE TABLE a (i INT);",
      "20240102000000_b.sql": "CREATE INDEX CONCURRENTLY b ON a (i);",
      "reset.sql": "DROP TABLE a;",
    };
    const nested = Object.entries(files).map(([name, text]) => [`supabase/migrations/${name}`, text]);
    const p = await project(Object.fromEntries(nested), database);
    const options = { ...p.options, sources: [join(p.source, "supabase/migrations")] };
    await p.db.query(`CREATE TABLE a (i INT); CREATE SCHEMA supabase_migrations;
      CREATE TABLE supabase_migrations.schema_migrations (version text PRIMARY KEY, statements text[], name text);
      INSERT INTO supabase_migrations.schema_migrations VALUES ('20240101000000')`);
    await expect(apply(options)).rejects.toThrow("import --from supabase\n");
    expect((await importHistory({ ...options, from: "supabase" })).marked).toEqual(["20240101000000_a"]);
    expect(idsOf(await apply(options))).toEqual(["20240102000000_b"]);
    expect(await p.db.column("SELECT indexname FROM pg_indexes WHERE tablename = 'a'")).toEqual(["b"]);
    await p.db.query("CREATE TABLE supabase_migrations.seed_files (path text PRIMARY KEY, hash text NOT NULL)");
    expect((await check({ ...options, drift: true })).differences).toEqual([]);
  });
});
