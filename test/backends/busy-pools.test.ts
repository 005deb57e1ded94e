import mysql from "mysql2/promise";
import { expect, test } from "vitest";
import { apply } from "../../src/index.js";
import { cleanUp } from "../support/clean-up.js";
import { available, createDatabase } from "../support/engines.js";
import { postgresPool } from "../support/postgres-handles.js";
import { failure, idsOf } from "../support/project.js";

test.skipIf(!available.postgres)("a lease does not wait for a postgres.js pool that has nothing to spare", async () => {
  const database = postgresPool((await createDatabase.postgres()).url, { max: 2 });
  const theirs = await database.reserve();
  const migrations = [{ id: "a", apply: "CREATE TABLE t (i INT)" }];
  expect(idsOf(await apply({ database, lockMode: "table", migrations }))).toEqual(["a"]);
  // The run has given back its connection, and has let go of the one that it had asked for.
  expect(await (await database.reserve())`SELECT i FROM t`).toEqual([]);
  theirs.release();
});

test.skipIf(!available.mysql).each(["file", "function"])(
  "a mysql2 pool drops a session that ends in a %s",
  async (kind) => {
    const database = mysql.createPool({ uri: (await createDatabase.mysql()).url, connectionLimit: 1 });
    cleanUp(() => database.end());
    let theirs: Promise<unknown[]> | undefined;
    function onEvent({ type }) {
      if (type === "start") theirs = database.query("SELECT 1 AS one");
    }
    const kill = "KILL CONNECTION_ID()";
    const migrations = [{ id: "a", apply: kind === "file" ? kill : (db) => db.query(kill) }];
    expect((await failure(apply({ database, migrations, onEvent }))).code).toBe("MIGRATION_FAILED");
    expect((await theirs)?.[0]).toEqual([{ one: 1 }]);
  },
);
