import postgres from "postgres";
import { afterAll, beforeAll } from "vitest";
import { apply, type MigrateEvent, rollback, type Step } from "../../src/index.js";
import { available, uniqueName } from "./engines.js";
import { PASSWORD } from "./servers.js";

/**
 * Creating PostGIS takes a second or more, so the tests of a suite share one database. The result makes a schema of
 * its own for a test, and runs `setUp` there. The migrations' search path has that schema, and lacks PostGIS.
 */
export function postgisSchemas() {
  const server = `postgresql://postgres:${PASSWORD}@127.0.0.1:${available.postgres?.port}`;
  const name = uniqueName();
  const open = (database: string) => postgres(`${server}/${database}`, { max: 1, prepare: false, onnotice: () => {} });
  const [admin, sql] = [open("postgres"), open(name)];
  beforeAll(async () => {
    await admin.unsafe(`CREATE DATABASE ${name}`);
    await sql.unsafe("CREATE EXTENSION postgis");
  });
  afterAll(async () => {
    await sql.end();
    await admin.unsafe(`DROP DATABASE ${name} WITH (FORCE)`);
    await admin.end();
  });

  return async (setUp: string) => {
    const schema = uniqueName();
    await sql.unsafe(`CREATE SCHEMA ${schema}; SET search_path = ${schema}, public; ${setUp}`);
    const warnings: string[] = [];
    const onEvent = (event: MigrateEvent) => void (event.type === "warning" && warnings.push(event.message));
    const options = { database: `${server}/${name}`, schema, config: false, onEvent };
    let migrations: { id: string; steps: Step[] }[] = [];
    const rows = async (text: string) => [...(await sql.unsafe(text).values())];
    return {
      schema,
      options,
      warnings,
      rows,
      /** The first value of the first row. */
      value: async (text: string) => (await rows(text))[0]?.[0],
      /** Applies the steps as one more migration. */
      async apply(...steps: Step[]) {
        const more = [...migrations, { id: `m${migrations.length}`, steps }];
        await apply({ ...options, migrations: more });
        migrations = more;
      },
      async rollback() {
        await rollback({ ...options, migrations, count: 1 });
        migrations.pop();
      },
    };
  };
}
