import type { Backend, ConnectOptions } from "../../src/engine/backend.js";
import type { Driver } from "../../src/engine/engine.js";
import { MigrateError } from "../../src/errors.js";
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
    backend.close = () => close().finally(giveBack);
    if ((lender.size ?? 1) > 1) backend.connectAgain ??= () => borrowFrom(lender, driver, options);
    return backend;
  } catch (error) {
    await giveBack();
    throw error;
  }
}
