import { codeOf, MigrateError } from "../../../src/errors.js";
import { busyHandle } from "../../values.js";
import type { Connection } from "../connection.js";
import { loadedCopies } from "../loaded-packages.js";
import { adapt as adaptDatabase, type Database, notLocal } from "./libsql.js";

/** The part of @libsql/client's Client that is used here. */
interface Client {
  readonly protocol: string;
  execute(text: string): Promise<unknown>;
  transaction(mode: "deferred"): Promise<{ execute(text: string): Promise<unknown>; close(): void }>;
}

/**
 * Makes a connection of a libSQL client. A run uses the libsql Database that lies under the client. The client's own
 * calls cannot serve: they keep one connection only inside a transaction, where foreign keys cannot be turned off, and
 * they lose integers by `intMode`.
 */
export async function adapt(client: Client): Promise<Connection> {
  if (client.protocol !== "file") throw notLocal();
  // Before version 0.18 a client has one connection, which it would give away to a transaction.
  const only = await databaseUsedBy(client).catch((error: unknown) => {
    throw codeOf(error) === "TRANSACTION_ACTIVE" ? busyHandle() : error;
  });
  if (only) return adaptDatabase(only);

  // The client's pool lends a connection to nobody else until its transaction is closed, even after a ROLLBACK.
  const reservation = await client.transaction("deferred");
  try {
    const database = await databaseUsedBy(reservation);
    if (!database) {
      const problem =
        "The connection under this @libsql/client cannot be reached, as when the package libsql is bundled.";
      throw new MigrateError("UNSUPPORTED", `${problem} Leave libsql out of the bundle, or pass a libsql Database.`);
    }
    database.exec("ROLLBACK");
    return Object.assign(adaptDatabase(database), { giveBack: () => reservation.close() });
  } catch (error) {
    reservation.close();
    throw error;
  }
}

/**
 * Finds the Database on which `execute` prepares a statement before it returns. The client keeps that Database in a
 * private field, so libsql's `prepare` is watched for the length of this one synchronous call.
 */
async function databaseUsedBy(executor: Pick<Client, "execute">): Promise<Database | undefined> {
  let used: Database | undefined;
  const prototypes = loadedCopies("libsql/index.js").flatMap(
    ({ exports }): Database[] => Object(exports).prototype ?? [],
  );
  const unwatch = [...new Set(prototypes)].map((prototype) => {
    const { prepare } = prototype;
    prototype.prepare = function (this: Database, text) {
      used = this;
      return prepare.call(this, text);
    };
    return () => Object.assign(prototype, { prepare });
  });
  let executed: Promise<unknown>;
  try {
    executed = executor.execute("SELECT 1");
  } finally {
    for (const restore of unwatch) restore();
  }
  await executed;
  return used;
}
