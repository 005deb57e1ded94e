import { unlessAborted } from "../../src/abort.js";
import type { Row } from "../../src/migration.js";
import { Connection } from "./connection.js";
import type { DriverConnection } from "./driver.js";

const ROUNDS = 3;
/** A proxy that has no session to spare makes the second client wait. */
const PATIENCE_MS = 2000;

/**
 * Says whether a proxy gives each client a session of its own. Two clients ask in turn which server process they have
 * reached. A transaction pooler gives itself away, since it lends both the same process or moves one to another.
 */
export async function keepsSessions(
  first: Connection,
  dial: (signal: AbortSignal) => Promise<DriverConnection>,
): Promise<boolean> {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const dialled = await dial(signal).catch(() => undefined);
  if (!dialled) return false;
  const second = new Connection(dialled);
  try {
    const reached = new Map<Connection, unknown>();
    for (let round = 0; round < ROUNDS; round++) {
      // Each asks twice in a row, or a pooler that takes two sessions in turn would always give each client the same.
      for (const client of [first, first, second, second]) {
        const { pid } = await (client === first ? askPid(client) : unlessAborted(askPid(client), signal));
        if ((reached.get(client) ?? pid) !== pid) return false;
        reached.set(client, pid);
        if (reached.get(first) === reached.get(second)) return false;
      }
    }
    return true;
  } catch {
    return false;
  } finally {
    await second.release();
  }
}

function askPid(connection: Connection): Promise<Row> {
  return connection.first("SELECT pg_catalog.pg_backend_pid() AS pid");
}
