import { expect, test } from "vitest";
import { apply } from "../../src/index.js";
import { onEngines } from "../support/engines.js";
import { failure, project, tableMigration } from "../support/project.js";

onEngines(["postgres"], (create) => {
  test.each([
    ["by itself", 1, false],
    ["in a long run", 12, false],
    ["in a single transaction", 1, true],
  ])("a session that cannot be restored after a commit %s says what was kept", async (_, count, singleTransaction) => {
    const ids = Array.from({ length: count }, (_, n) => `m${10 + n}`);
    // The deferred trigger removes, during the commit, the row that on_connect needs after it.
    const files = {
      ...Object.assign({}, ...ids.map((id) => tableMigration(id))),
      "z.sql": "INSERT INTO fuse VALUES (1);",
    };
    const p = await project(files, create, "on_connect = SELECT 1 / count(*) FROM needed");
    await p.db.query(`CREATE TABLE needed AS SELECT 1; CREATE TABLE fuse (i INT);
      CREATE FUNCTION blow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN DELETE FROM needed; RETURN NULL; END';
      CREATE CONSTRAINT TRIGGER g AFTER INSERT ON fuse INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION blow()`);
    const error = await failure(apply({ ...p.options, singleTransaction }));
    expect(error.message).toMatch(
      /has committed\. Restoring the session's settings afterwards failed.*division by zero/,
    );
    expect([error.committed.map(({ id }) => id), await p.db.applied()]).toEqual([
      [...ids, "z"],
      [...ids, "z"],
    ]);
  });

  test("a single transaction that a function commits does not say that nothing was kept", async () => {
    const db = await create();
    const migrations = [
      { id: "a", apply: "CREATE TABLE t (i INT)" },
      { id: "b", apply: ({ raw }) => raw.unsafe("COMMIT").then(() => Promise.reject(new Error("no"))) },
    ];
    await expect(apply({ database: db.url, migrations, singleTransaction: true })).rejects.toThrow(
      "may have committed",
    );
    expect(await db.applied()).toEqual(["a"]);
  });
});
