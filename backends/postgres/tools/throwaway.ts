import type { Backend } from "../../../src/engine/backend.js";
import { inTransaction } from "../../../src/engine/transaction.js";
import { DatabaseError } from "../../../src/errors.js";
import { column } from "./names.js";
import { release } from "./scratch/cut-off.js";

const OBJECT_IN_USE = "55006";

const IDLE_SUBSCRIPTIONS = `
  SELECT pg_catalog.quote_ident(subname) AS name FROM pg_catalog.pg_subscription
  JOIN pg_catalog.pg_database d ON d.oid = subdbid WHERE datname = $1 AND NOT subenabled`;

/**
 * Drops a database that this package has made, and `enter` connects to. The server drops none that has a subscription,
 * so the disabled ones go first. They are parted from their slots, so that no publisher is contacted.
 */
export async function dropThrowaway(admin: Backend, name: string, enter: () => Promise<Backend>): Promise<void> {
  const drop = (): Promise<unknown> => admin.query(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
  await drop().catch(async (error: unknown) => {
    const isInUse = error instanceof DatabaseError && error.engineCode === OBJECT_IN_USE;
    const subscriptions = isInUse ? await column(admin, IDLE_SUBSCRIPTIONS, name) : [];
    if (subscriptions.length === 0) throw error;
    await admin.query(`ALTER DATABASE ${name} ALLOW_CONNECTIONS true`);
    const inside = await enter();
    try {
      await release(inside);
      await inTransaction(inside, async () => {
        await inside.query("SET LOCAL ROLE NONE");
        for (const it of subscriptions)
          await inside.query(`ALTER SUBSCRIPTION ${it} SET (slot_name = NONE); DROP SUBSCRIPTION ${it}`);
      });
    } finally {
      await inside.close();
    }
    await drop();
  });
}
