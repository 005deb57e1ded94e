import type { Connection as CallbackConnection, Pool as CallbackPool } from "mysql2";
import { type ConnectionOptions, createConnection, type Connection as Driver, type Pool } from "mysql2/promise";
import type { Backend } from "../../src/backend.js";
import type { DatabaseUrl } from "../../src/config/url.js";
import { DatabaseError, MigrateError } from "../../src/errors.js";
import { takeTurn } from "../turns.js";
import { busyHandle } from "../values.js";
import { MysqlBackend } from "./backend.js";
import { Connection } from "./connection.js";
import { translate } from "./errors.js";
import { address } from "./options.js";

export async function connect(url: DatabaseUrl): Promise<Backend> {
  const { options, mayBePlain, setUp } = address(url);
  return own(options, setUp).catch((error: unknown) => {
    const noTls = error instanceof DatabaseError && error.engineCode === "HANDSHAKE_NO_SSL_SUPPORT";
    return mayBePlain && noTls ? own({ ...options, ssl: undefined }, setUp) : Promise.reject(error);
  });
}

export async function borrow(handle: Driver | Pool | CallbackConnection | CallbackPool): Promise<Backend> {
  const promised = "promise" in handle && !("connection" in handle) ? handle.promise() : (handle as Driver | Pool);
  if ("getConnection" in promised) {
    const driver = await promised.getConnection().catch((error: unknown) => Promise.reject(translate(error)));
    return lend(driver, () => driver.release());
  }
  return lend(promised, await takeTurn(Reflect.get(promised, "connection")));
}

async function own(options: ConnectionOptions, setUp: string[]): Promise<Backend> {
  const driver = await dial(options);
  // The driver asks for a collation of its own, where other clients get the server's.
  return open(driver, options, ["SET NAMES utf8mb4", ...setUp, "SET autocommit = 1"], async () => driver.destroy());
}

async function lend(driver: Driver, giveBack: () => void): Promise<Backend> {
  const { host, port, socketPath, user, password, database, ssl, authPlugins } = driver.config;
  const options = { host, port, socketPath, user, password, database, ssl, authPlugins };
  let manual = false;
  const release = async (): Promise<void> => {
    if (manual) await driver.query("SET autocommit = 0").catch(() => undefined);
    giveBack();
  };
  try {
    const connection = new Connection(driver, () => dial(options));
    if (await connection.inTransaction()) throw busyHandle();
    manual = (await connection.first("SELECT @@autocommit AS value")).value === 0;
  } catch (error) {
    giveBack();
    throw error;
  }
  return open(driver, options, manual ? ["SET autocommit = 1"] : [], release);
}

async function open(
  driver: Driver,
  options: ConnectionOptions,
  setUp: string[],
  release: () => Promise<void>,
): Promise<Backend> {
  const connection = new Connection(driver, () => dial(options));
  try {
    for (const statement of setUp) await connection.send(statement);
    const { name, folds } = await connection.first("SELECT DATABASE() AS name, @@lower_case_table_names AS folds");
    if (typeof name !== "string") throw new MigrateError("USAGE", "The connection has no database selected.");
    const connectAgain = (): Promise<Backend> => own({ ...options, database: name }, setUp);
    return new MysqlBackend({ connection, database: name, foldsCase: folds !== 0, release, connectAgain });
  } catch (error) {
    await release();
    throw error;
  }
}

async function dial(options: ConnectionOptions): Promise<Driver> {
  const driver = await createConnection(options).catch((error: unknown) => Promise.reject(translate(error)));
  // A connection that dies while idle emits an error, which would end the process. The next query reports it.
  return driver.on("error", () => undefined);
}
