import { connect as connectSocket, isIP, type Socket } from "node:net";
import type { Connection as CallbackConnection, Pool as CallbackPool } from "mysql2";
import {
  type Connection,
  type ConnectionOptions,
  createConnection,
  type FieldPacket,
  type Pool,
  type SslOptions,
  type TypeCastField,
} from "mysql2/promise";
import type { Row } from "../../../src/migration.js";
import { takeTurn } from "../../turns.js";
import { translate } from "../errors.js";
import type { Answer, Header, Link } from "../link.js";
import type { Address } from "../options.js";
import { secureContextOf, type Tls } from "../tls.js";
import { authPlugins } from "./mysql2-authentication.js";
import { allowSeveral, columnOf, sendSeveral } from "./mysql2-several.js";

export type Handle = Connection | Pool | CallbackConnection | CallbackPool;

const UTF8MB4_GENERAL_CI = 45;
const DEFAULT_PORT = 3306;

/** The driver's settings during each of our commands. It takes some of them only from its connection, and not from a query. */
const PLAIN: ConnectionOptions = {
  ...{ rowsAsArray: false, nestTables: false, namedPlaceholders: false, queryFormat: undefined, typeCast: true },
  ...{ supportBigNumbers: true, bigNumberStrings: true, decimalNumbers: false, jsonStrings: false },
  ...{ dateStrings: true, timezone: "Z" },
};

/** What a second connection needs in order to log in as a first one did. */
const LOGIN_OPTIONS = [
  ...["host", "port", "socketPath", "localAddress", "ssl", "database", "connectTimeout", "authPlugins"],
  ...["user", "password", "password2", "password3", "passwordSha1", "allowPublicKeyRetrieval", "serverPublicKey"],
];

/** Opens a connection of our own. */
export async function dial({ tls, ...address }: Address): Promise<Link> {
  return dialWith({ ...address, ssl: tls && (await sslOptions(tls)) });
}

/** Takes a connection from a caller's pool, or the caller's one connection once no other run is using it. */
export async function borrowLink(handle: Handle): Promise<Link> {
  const promised = "promise" in handle && !("connection" in handle) ? handle.promise() : (handle as Connection | Pool);
  const pooled = "getConnection" in promised ? await promised.getConnection() : undefined;
  const connection = pooled ?? (promised as Connection);
  const core: { config: object; clientEncoding: string } = Reflect.get(connection, "connection");
  // The server reports that it ends a session before it closes the socket, so the pool would lend that session again.
  const giveBack = pooled ? (lost: boolean) => (lost ? pooled.destroy() : pooled.release()) : await takeTurn(core);
  // The connections of a pool may share one config. The engine makes the session utf8mb4 while it has it.
  const { config, clientEncoding } = core;
  // A plain copy would lose the password, which Knex makes a property that is not enumerable.
  const copy = Object.create(Object.getPrototypeOf(config), Object.getOwnPropertyDescriptors(config));
  core.config = Object.assign(copy, { charsetNumber: UTF8MB4_GENERAL_CI });
  core.clientEncoding = "utf8";
  return linkTo(connection, (lost) => {
    Object.assign(core, { config, clientEncoding });
    giveBack(lost);
  });
}

/** Resolves to the first row of a statement, with each value's bytes as Latin-1 text. `raw` is that of a link. */
export async function firstRowAsBytes(raw: unknown, sql: string): Promise<Record<string, string | undefined>> {
  const typeCast = (field: TypeCastField): string | undefined => field.buffer()?.toString("latin1");
  const [rows] = await (raw as Connection).query({ sql, typeCast });
  return (rows as Record<string, string | undefined>[])[0] ?? {};
}

/** Resolves to the authorities that the driver knows under a name, as PEM text. */
export async function authoritiesOf(profile: string): Promise<string> {
  const { ConnectionConfig }: { ConnectionConfig: { getSSLProfile(name: string): { ca: string[] } } } = Object(
    (await import("mysql2")).default,
  );
  return ConnectionConfig.getSSLProfile(profile).ca.join("\n");
}

async function sslOptions(tls: Tls): Promise<SslOptions> {
  const context = {
    ...(tls.profile && { ca: await authoritiesOf(tls.profile) }),
    ...secureContextOf(tls),
  } as SslOptions;
  return { ...context, rejectUnauthorized: tls.verifies !== "nothing", verifyIdentity: tls.verifies === "name" };
}

async function dialWith(login: ConnectionOptions): Promise<Link> {
  const { ssl, host = "", socketPath } = login;
  const checksAddress = typeof ssl === "object" && ssl.verifyIdentity && isIP(host) && !socketPath;
  const connection = await createConnection({
    ...login,
    ...(checksAddress && { stream: () => socketNamedByAddress(login) }),
    authPlugins: { ...authPlugins(login), ...login.authPlugins },
    timezone: "Z",
    maxPreparedStatements: 256,
    // The driver's default would make reserved words of the names of functions, unlike other clients.
    // Without the second, the server itself refuses LOAD DATA LOCAL, and says why.
    flags: ["-IGNORE_SPACE", "-LOCAL_FILES"],
  });
  // A connection that dies while idle emits an error, which would end the process. The next query reports it.
  connection.on("error", () => undefined);
  return linkTo(connection, () => connection.destroy());
}

/** The driver tells Node no name for a host that is an address. Node then checks the socket's `_host`, or else "localhost". */
function socketNamedByAddress({ host, port = DEFAULT_PORT, localAddress }: ConnectionOptions): Socket {
  return Object.assign(connectSocket({ host, port, localAddress, noDelay: true, keepAlive: true }), { _host: host });
}

function linkTo(connection: Connection, release: (lost: boolean) => void): Link {
  const { config } = connection;
  const pick = (names: string[]): ConnectionOptions =>
    Object.fromEntries(names.map((name) => [name, Reflect.get(config, name)]));
  const owners = pick(Object.keys(PLAIN));
  let running = 0;
  let lost = false;
  function noteLoss(error: unknown): void {
    lost ||= translate(error).reason === "disconnected";
  }
  async function plainly<T>(command: () => Promise<T>): Promise<T> {
    if (running++ === 0) Object.assign(config, PLAIN);
    try {
      return await command();
    } catch (error) {
      noteLoss(error);
      throw error;
    } finally {
      if (--running === 0) Object.assign(config, owners);
    }
  }
  return {
    raw: connection,
    threadId: connection.threadId,
    query: (sql) => plainly(async () => answerOf(await connection.query(sql))),
    execute: (sql, values) =>
      plainly(async () => {
        const answer = answerOf(await connection.execute(sql, values as never[]));
        // Without values the statement is unlikely to come again.
        if (values.length === 0) connection.unprepare(sql);
        return answer;
      }),
    async describe(sql) {
      const prepared = await connection.prepare(sql);
      const { columns = [], parameters = [] }: { columns?: FieldPacket[]; parameters?: unknown[] } = Object(
        Reflect.get(prepared, "statement"),
      );
      await prepared.close();
      return { columns: columns.map(columnOf), parameterCount: parameters.length };
    },
    allowSeveral: (allow) => allowSeveral(connection, allow),
    async sendSeveral(sql) {
      const answers = await plainly(() => sendSeveral(connection, sql));
      if (answers.error) noteLoss(answers.error);
      return answers;
    },
    dialAgain: (database = config.database) =>
      dialWith({ ...pick(LOGIN_OPTIONS.filter((it) => it in config)), database }),
    release: async () => release(lost),
  };
}

function answerOf([answer, described]: [unknown, FieldPacket[] | undefined]): Answer {
  // CALL gives a list of results, the last of which is its own.
  const several = Array.isArray(described?.[0]) && Array.isArray(answer);
  const [result, last] = several ? [answer[0], answer.at(-1)] : [answer, answer];
  const hasWarnings = (last as Header).warningStatus > 0;
  if (!Array.isArray(result)) return { rows: [], columns: [], header: result as Header, hasWarnings };
  const fields = [(several ? described[0] : described) ?? []].flat().filter(Boolean);
  return { rows: result as Row[], columns: fields.map(columnOf), hasWarnings };
}
