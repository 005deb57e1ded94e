import type { Connection as CallbackConnection, Pool as CallbackPool } from "mysql2";
import { type ConnectionOptions, createConnection, type Connection as Driver, type Pool } from "mysql2/promise";
import type { Backend, ConnectOptions } from "../../src/backend.js";
import type { DatabaseUrl } from "../../src/config/url.js";
import { DatabaseError, MigrateError } from "../../src/errors.js";
import type { Statement } from "../../src/sql/split.js";
import { badOnConnect, onConnectStatements, runOnConnect } from "../on-connect.js";
import { takeTurn } from "../turns.js";
import { busyHandle } from "../values.js";
import { MysqlBackend } from "./backend.js";
import { Connection } from "./connection.js";
import { dialect } from "./dialect.js";
import { translate } from "./errors.js";
import { address } from "./options.js";
import { Session } from "./session.js";

interface Opening {
  options: ConnectionOptions;
  setUp: string[];
  onConnect: Statement[];
}

export async function connect(url: DatabaseUrl, wanted: ConnectOptions): Promise<Backend> {
  const { options, mayBePlain, setUp } = address(url);
  const opening = { options, setUp, onConnect: onConnectFor(wanted) };
  return own(opening).catch((error: unknown) => {
    const noTls = error instanceof DatabaseError && error.engineCode === "HANDSHAKE_NO_SSL_SUPPORT";
    return mayBePlain && noTls ? own({ ...opening, options: { ...options, ssl: undefined } }) : Promise.reject(error);
  });
}

export async function borrow(
  handle: Driver | Pool | CallbackConnection | CallbackPool,
  wanted: ConnectOptions,
): Promise<Backend> {
  const onConnect = onConnectFor(wanted);
  const promised = "promise" in handle && !("connection" in handle) ? handle.promise() : (handle as Driver | Pool);
  if ("getConnection" in promised) {
    const driver = await promised.getConnection().catch((error: unknown) => Promise.reject(translate(error)));
    return lend(driver, onConnect, () => driver.release());
  }
  return lend(promised, onConnect, await takeTurn(Reflect.get(promised, "connection")));
}

function onConnectFor(options: ConnectOptions): Statement[] {
  const statements = onConnectStatements(options, dialect);
  // It would take the migrations of a scratch database, or of every tenant, to that one database.
  const use = statements.find(({ text }) => /^(\/\*M?!\d*\s*)?USE\b/i.test(text));
  if (use) throw badOnConnect(use, "this setting cannot choose the database. Name it in the URL.");
  return statements;
}

async function own(opening: Opening): Promise<Backend> {
  const driver = await dial(opening.options);
  // The driver asks for a collation of its own, where other clients get the server's.
  const setUp = ["SET NAMES utf8mb4", ...opening.setUp, "SET autocommit = 1"];
  return open(driver, { ...opening, setUp }, "own", async () => driver.destroy());
}

async function lend(driver: Driver, onConnect: Statement[], giveBack: () => void): Promise<Backend> {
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
  return open(driver, { options, setUp: manual ? ["SET autocommit = 1"] : [], onConnect }, "lent", release);
}

async function open(
  driver: Driver,
  opening: Opening,
  kind: "own" | "lent",
  giveBack: () => Promise<void>,
): Promise<Backend> {
  const { options, setUp, onConnect } = opening;
  const connection = new Connection(driver, () => dial(options));
  let lent: Session | undefined;
  async function release(): Promise<void> {
    // A connection that is lost has no settings to get back.
    await lent?.restore().catch(() => undefined);
    await giveBack();
  }
  try {
    for (const statement of setUp) await connection.send(statement);
    const { name, folds } = await connection.first("SELECT DATABASE() AS name, @@lower_case_table_names AS folds");
    if (typeof name !== "string") throw new MigrateError("USAGE", "The connection has no database selected.");
    if (kind === "lent" && onConnect.length > 0) lent = await Session.capture(connection, name, "lent");
    await runOnConnect(onConnect, async (text) => {
      await lent?.observe(text);
      await connection.send(text);
    });
    const connectAgain = (): Promise<Backend> => own({ ...opening, options: { ...options, database: name } });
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
