import { expect, test } from "vitest";
import { apply, type Db } from "../../src/index.js";
import { ALL, onEngines } from "../support/engines.js";

onEngines(ALL, (create, engine) => {
  test("a migration learns the engine's name, and can quote any name", async () => {
    const db = await create();
    const table = `a "b" \`c\`; d.é'`;
    async function work({ query, quoteName, engine: name }: Db) {
      await query(`CREATE TABLE ${quoteName(table)} (i INT)`);
      await query(`CREATE TABLE ${quoteName(`on ${name}`)} (i INT)`);
    }
    const database = db.url.replace(/^postgresql/, "postgres").replace(/^mysql/, "mariadb+mysqldb");
    await apply({ database, migrations: [{ id: "a", apply: work }] });
    expect(await db.tables()).toEqual([table, `on ${engine === "postgres" ? "postgresql" : engine}`]);
    const careless = [{ id: "b", apply: (it: Db) => it.quoteName(undefined) }];
    await expect(apply({ database, migrations: careless })).rejects.toThrow("db.quoteName() takes a name");
  });
});
