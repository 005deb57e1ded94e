import type { Backend, ConnectOptions } from "../../src/engine/backend.js";
import type { Driver } from "../../src/engine/engine.js";
import { MigrateError, reasonOf } from "../../src/errors.js";
import type { Lender } from "./orm.js";

/** With these, `wait` can tell a server that is still starting from one that refuses the login. */
const TRANSLATORS: Record<string, () => Promise<{ translate(error: unknown): unknown }>> = {
  pg: () => import("../postgres/errors.js"),
  mysql2: () => import("../mysql/errors.js"),
};

/** Makes a backend of one connection from an ORM's pool. Closing the backend gives the connection back. */
export async function borrowFrom(lender: Lender, driver: Driver, options: ConnectOptions): Promise<Backend> {
  const { borrow } = await driver.load();
  const { connection, giveBack } = await lender.lend().catch(async (error: unknown) => {
    // Sequelize wraps the driver's error.
    const cause: unknown = Object(error).original ?? error;
    throw (await TRANSLATORS[driver.name]?.())?.translate(cause) ?? cause;
  });
  try {
    if (!driver.recognises(connection)) {
      throw new MigrateError("USAGE", `The ORM's connection is not one of ${driver.name}. Pass the database's URL.`);
    }
    const backend = await borrow(connection as never, options);
    const close = backend.close.bind(backend);
    backend.close = async () => {
      // The pool may not have noticed yet that the connection is lost.
      const broken = await backend.inTransaction().then(
        () => false,
        (error: unknown) => reasonOf(error) === "disconnected",
      );
      await close().finally(() => giveBack(broken));
    };
    if (!backend.connectAgain) {
      // Runs that wait for the lock may hold all other connections, so the holder must never wait for one.
      const connectAgain = (): Promise<Backend> => borrowFrom(lender, driver, options);
      Object.defineProperty(backend, "connectAgain", { get: () => (lender.hasSpare() ? connectAgain : undefined) });
    }
    return backend;
  } catch (error) {
    await giveBack(reasonOf(error) === "disconnected");
    throw error;
  }
}
