import type { Connection as CallbackConnection, Pool as CallbackPool } from "mysql2";
import { type ConnectionOptions, createConnection, type Connection as Driver, type Pool } from "mysql2/promise";
import type { Backend, ConnectOptions } from "../../src/engine/backend.js";
import type { DatabaseUrl } from "../../src/engine/url.js";
import { DatabaseError } from "../../src/errors.js";
import type { Statement } from "../../src/text/sql/split.js";
import { badOnConnect, onConnectStatements, runOnConnect } from "../on-connect.js";
import { takeTurn } from "../turns.js";
import { busyHandle } from "../values.js";
import { authPlugins } from "./authentication.js";
import { MysqlBackend } from "./backend.js";
import { Connection } from "./connection.js";
import { dialect } from "./dialect.js";
import { translate } from "./errors.js";
import { address } from "./options.js";
import { Session } from "./session.js";
import { adapt, databaseIn } from "./traits.js";

/** The connection that renews a lease is idle in between, and the run stops if the server ends it for that. */
const NEVER_IDLE = "SET wait_timeout = GREATEST(@@wait_timeout, 86400)";

interface Opening {
  options: ConnectionOptions;
  setUp: string[];
  onConnect: Statement[];
  /** What is set after `on_connect`, and so wins over it. */
  overrides?: string[];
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
    manual = (await connection.first("SELECT @@autocommit AS value LIMIT 1")).value === 0;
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
  const { options, setUp, onConnect, overrides = [] } = opening;
  const connection = new Connection(driver, () => dial(options));
  if (kind === "lent") connection.share();
  let lent: Session | undefined;
  const undo: string[] = [];
  async function release(): Promise<void> {
    // A connection that is lost has no settings to get back.
    for (const statement of kind === "lent" ? undo : []) await connection.send(statement).catch(() => undefined);
    await lent?.restore().catch(() => undefined);
    await giveBack();
  }
  try {
    for (const statement of setUp) await connection.send(statement);
    if (kind === "lent" && onConnect.length > 0) {
      const database = databaseIn(await connection.first("SELECT DATABASE() AS name LIMIT 1"));
      lent = await Session.capture(connection, database, "lent");
    }
    await runOnConnect(onConnect, async (text) => {
      await lent?.observe(text);
      await connection.send(text);
    });
    for (const statement of overrides) await connection.send(statement);
    const traits = await adapt(connection, undo);
    const connectAgain = (): Promise<Backend> =>
      own({ ...opening, options: { ...options, database: traits.database }, overrides: [NEVER_IDLE] });
    return new MysqlBackend({ ...traits, connection, release, connectAgain });
  } catch (error) {
    await release();
    throw error;
  }
}

async function dial(options: ConnectionOptions): Promise<Driver> {
  const plugins = { ...authPlugins(options), ...options.authPlugins };
  const driver = await createConnection({ ...options, authPlugins: plugins }).catch((error: unknown) =>
    Promise.reject(translate(error)),
  );
  // A connection that dies while idle emits an error, which would end the process. The next query reports it.
  return driver.on("error", () => undefined);
}
