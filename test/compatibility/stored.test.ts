import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { FORMAT_VERSION } from "../../src/history/tables.js";
import { apply, history, info, pending, rollback } from "../../src/index.js";
import { ALL, createDatabase, onEngines, type TestDatabase } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { idsOf } from "../support/project.js";

const FORMATS = fileURLToPath(new URL("formats", import.meta.url));
const recorded = readdirSync(FORMATS)
  .map(Number)
  .sort((a, b) => a - b);

const read = (version: number, name: string) => readFileSync(join(FORMATS, String(version), name), "utf8");

/** Puts a recorded database into `db`, and gives the options for a copy of its project. */
async function load(version: number, db: TestDatabase) {
  const query = await db.session();
  for (const statement of read(version, `${db.engine}.sql`).split(/;\n/).filter(Boolean)) await query(statement);
  expect(await db.column("SELECT max(version) FROM _migrate_version")).toEqual([version]);
  const cwd = folderWith({});
  cpSync(join(FORMATS, String(version), "project"), cwd, { recursive: true });
  return { cwd, database: db.url };
}

test("every format up to the current one is recorded", () => {
  const versions = Array.from({ length: FORMAT_VERSION }, (_, index) => index + 1);
  expect(recorded, "For a new format, run: npm run record-format").toEqual(versions);
});

test("the history's tables do not change without a new format", async () => {
  const [old, fresh] = [await createDatabase.sqlite(), await createDatabase.sqlite()];
  await load(FORMAT_VERSION, old);
  await apply({ database: fresh.url, migrations: [{ id: "a", sql: "SELECT 1" }] });
  const columns = `SELECT t.name AS owner, c.* FROM sqlite_master t, pragma_table_info(t.name) c
    WHERE t.name GLOB '_migrate_*' OR t.name GLOB '*yoyo_*' ORDER BY t.name, c.cid`;
  expect(await fresh.query(columns)).toEqual(await old.query(columns));
});

describe.each(recorded)("a database in format %i", (version) => {
  onEngines(ALL, (create, engine) => {
    test("reads as it did when it was recorded", async () => {
      const options = await load(version, await create());
      const entries = await history(options);
      expect(entries).toMatchObject(JSON.parse(read(version, `${engine}.history.json`)));
      expect(Object.fromEntries(entries.map(({ id, status }) => [id, status]))).toEqual({
        "0000.late": "applied",
        "0002.names": "applied",
        "0003.orders": "applied",
        "0004.prices": "applied",
        "0005.marked": "applied",
        "0006.partial": "partial",
        "0007.unapplied": "unapplied",
        colours: "applied",
      });
      expect(entries.filter(({ changed }) => changed)).toMatchObject([{ id: "0000.late" }]);
      expect(await info(options)).toMatchObject({
        application: "created",
        parameters: [
          { name: "currency", value: "CHF" },
          { name: "discount", value: 5 },
        ],
      });
    });

    test("goes on from where it stopped, and rolls back in the order that it was applied", async () => {
      const db = await create();
      const options = await load(version, db);
      await db.query("CREATE TABLE gate (i INT)");
      expect(idsOf(await apply(options))).toEqual(["0006.partial", "0007.unapplied"]);
      expect(await pending(options)).toEqual([]);
      expect(await db.column("SELECT n FROM steps ORDER BY n")).toEqual([1, 2]);
      expect(await db.column("SELECT discount FROM prices WHERE currency = 'CHF' ORDER BY 1")).toEqual([5, 10]);
      expect(await db.column("SELECT currency FROM report")).toEqual(["CHF", "CHF"]);
      expect(await db.column("SELECT name FROM colours ORDER BY name")).toEqual(["green", "red"]);
      expect(await db.tables()).not.toContain("marked");

      const newest = ["0007.unapplied", "0006.partial", "0000.late", "0005.marked"];
      expect(idsOf(await rollback({ ...options, count: 4 }))).toEqual(newest);
      await rollback({ ...options, count: -1 });
      expect(await db.applied()).toEqual([]);
      expect(await db.tables()).toEqual(["gate"]);
    });
  });
});
