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

test.skipIf(!available.mysql)("a mysql2 pool does not get back a session that the server has ended", async () => {
  const database = mysql.createPool({ uri: (await createDatabase.mysql()).url, connectionLimit: 1 });
  cleanUp(() => database.end());
  let theirs: Promise<unknown[]> | undefined;
  async function dies(db) {
    theirs = database.query("SELECT 1 AS one");
    await db.query("KILL CONNECTION_ID()");
  }
  expect((await failure(apply({ database, migrations: [{ id: "a", apply: dies }] }))).code).toBe("MIGRATION_FAILED");
  expect((await theirs)?.[0]).toEqual([{ one: 1 }]);
});
