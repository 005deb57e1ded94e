import type { Backend, ConnectOptions } from "../../src/engine/backend.js";
import type { DatabaseUrl } from "../../src/engine/url.js";
import { codeOf, MigrateError } from "../../src/errors.js";
import type { Statement } from "../../src/text/sql/split.js";
import { badOnConnect, onConnectStatements, runOnConnect } from "../on-connect.js";
import { busyHandle } from "../values.js";
import { MysqlBackend } from "./backend.js";
import { Connection } from "./connection.js";
import { dialect } from "./dialect.js";
import { borrowLink, dial, type Handle } from "./drivers/mysql2.js";
import { translate } from "./errors.js";
import type { Link } from "./link.js";
import { address, setUpOf } from "./options.js";
import { Session } from "./session.js";
import { adapt, databaseIn, likeOwnSession } from "./traits.js";

/** The connection that renews a lease is idle in between, and the run stops if the server ends it for that. */
const NEVER_IDLE = "SET wait_timeout = CAST(GREATEST(@@wait_timeout, 86400) AS UNSIGNED)";

interface Opening {
  kind: "own" | "lent";
  /** What the URL sets, before `on_connect`. */
  setUp: string[];
  onConnect: Statement[];
  /** What is set after `on_connect`, and so wins over it. */
  overrides?: string[];
}

export async function connect(url: DatabaseUrl, wanted: ConnectOptions): Promise<Backend> {
  const { tls, ...rest } = address(url);
  const opening: Opening = { kind: "own", setUp: setUpOf(url), onConnect: onConnectFor(wanted) };
  const dialling = dial({ ...rest, tls }).catch((error: unknown) =>
    tls?.optional && codeOf(error) === "HANDSHAKE_NO_SSL_SUPPORT"
      ? dial({ ...rest, tls: undefined })
      : Promise.reject(error),
  );
  return open(dialling, opening);
}

export async function borrow(handle: Handle, wanted: ConnectOptions): Promise<Backend> {
  const opening: Opening = { kind: "lent", setUp: [], onConnect: onConnectFor(wanted) };
  return open(borrowLink(handle), opening);
}

function onConnectFor(options: ConnectOptions): Statement[] {
  const statements = onConnectStatements(options, dialect);
  // It would take the migrations of a scratch database, or of every tenant, to that one database.
  const use = statements.find(({ text }) => /^(\/\*M?!\d*\s*)?USE\b/i.test(text));
  if (use) throw badOnConnect(use, "this setting cannot choose the database. Name the database in the URL.");
  return statements;
}

async function open(linking: Promise<Link>, opening: Opening): Promise<Backend> {
  const { kind, setUp, onConnect, overrides = [] } = opening;
  const link = await linking.catch((error: unknown) =>
    Promise.reject(error instanceof MigrateError ? error : translate(error)),
  );
  const connection = new Connection(link);
  let lent: Session | undefined;
  let giveBack: string | undefined;
  const undo: string[] = [];
  async function release(): Promise<void> {
    // A connection that is lost has no settings to get back.
    for (const statement of kind === "lent" ? undo : []) await connection.send(statement).catch(() => undefined);
    await lent?.restore().catch(() => undefined);
    if (giveBack) await connection.send(giveBack).catch(() => undefined);
    await link.release();
  }
  try {
    if (kind === "own") {
      // The driver asks for a collation of its own, where other clients get the server's.
      await connection.send("SET NAMES utf8mb4, autocommit = 1");
      // The URL's init_command may turn autocommit off again.
      if (setUp.length > 0) for (const statement of [...setUp, "SET autocommit = 1"]) await connection.send(statement);
    } else {
      connection.share();
      if (await connection.inTransaction()) throw busyHandle();
      giveBack = await likeOwnSession(connection);
    }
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
      open(link.dialAgain(traits.database), { ...opening, kind: "own", overrides: [NEVER_IDLE] });
    return new MysqlBackend({ ...traits, connection, release, connectAgain });
  } catch (error) {
    await release();
    throw error;
  }
}
