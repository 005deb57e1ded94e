import { tokensOf } from "../../text/sql/tokens.js";
import type { Callback } from "./callback.js";
import type { Parser } from "./manners.js";
import { mysql2Connection } from "./mysql2-connection.js";
import { pgClient } from "./pg-client.js";
import type { Session } from "./session.js";

/** The part of a Sequelize instance that is used here. */
export interface Sequelize {
  options: { timezone: string; keepDefaultTimezone?: boolean };
  connectionManager: {
    /** Only the manager for PostgreSQL has these two methods. */
    getTypeParser(type: number): Parser;
    _refreshDynamicOIDs(connection: object): Promise<void>;
  };
  getQueryInterface(): object;
}

interface Connector {
  /** Returns what Sequelize takes for a connection of the engine's driver. */
  connect(session: Session, sequelize: Sequelize): object;
  /** Does what Sequelize does to a connection that it has opened. */
  prepare?(session: Session, sequelize: Sequelize): Promise<void>;
}

export const CONNECTIONS: Record<Session["engine"], Connector> = {
  postgresql: { connect: connectPostgres, prepare: preparePostgres },
  mysql: { connect: connectMysql, prepare: prepareMysql },
  sqlite: { connect: connectSqlite },
};

const OFFSET = /^[+-]\d/;

function connectPostgres(session: Session, { connectionManager: types }: Sequelize): object {
  const client = pgClient(session);
  return { query: (text: string, ...rest: unknown[]) => client.query({ text, types }, ...rest) };
}

async function preparePostgres(session: Session, { options, connectionManager }: Sequelize): Promise<void> {
  await session.whileConnecting(() => connectionManager._refreshDynamicOIDs(pgClient(session)));
  if (options.keepDefaultTimezone) return;
  const zone = session.dialect.quoteText(options.timezone);
  await session.execute(`SET TIME ZONE ${OFFSET.test(options.timezone) ? `INTERVAL ${zone} HOUR TO MINUTE` : zone}`);
}

const [TIMESTAMP, DATE, DATETIME] = [7, 10, 12];

function connectMysql(session: Session, { options: { timezone } }: Sequelize): object {
  const parseTime: Parser = (text) => {
    const clock = text.replace(" ", "T");
    return new Date(clock + offsetAt(new Date(`${clock}Z`), timezone));
  };
  const parsers: Record<number, Parser> = { [TIMESTAMP]: parseTime, [DATETIME]: parseTime, [DATE]: String };
  const connection = mysql2Connection(session, { parserFor: (type) => parsers[type] });
  const command = { setMaxListeners() {} };
  return {
    query(query: { sql: string }, callback: Callback) {
      connection.query(query, callback);
      return command;
    },
    execute(sql: string, values: unknown[], callback: Callback) {
      const bound = values.map((value) => boundForMysql(value, timezone));
      connection.query(sql, bound, callback);
      return command;
    },
  };
}

/** A prepared statement takes an object or a list as JSON, where `query` would spread it over the SQL. */
function boundForMysql(value: unknown, timezone: string): unknown {
  if (!(value instanceof Date))
    return typeof value === "object" && value !== null && !Buffer.isBuffer(value) ? JSON.stringify(value) : value;
  const shift = Date.parse(`1970-01-01T00:00${offsetAt(value, timezone)}`);
  return new Date(value.getTime() - shift).toISOString().slice(0, -1).replace("T", " ");
}

async function prepareMysql(session: Session, { options }: Sequelize): Promise<void> {
  // A server may know no zone by its name.
  if (!options.keepDefaultTimezone)
    await session.execute("SET time_zone = ?", [offsetAt(new Date(), options.timezone)]);
}

/** Returns a zone's offset at some time, such as +02:00. */
function offsetAt(time: Date, timeZone: string): string {
  if (OFFSET.test(timeZone) || Number.isNaN(time.getTime())) return timeZone;
  return /[+-]\d\d:\d\d/.exec(time.toLocaleString("en", { timeZone, timeZoneName: "longOffset" }))?.[0] ?? "+00:00";
}

type SqliteValues = unknown[] | Record<string, unknown>;

/** Answers the calls that Sequelize makes on a Database of node-sqlite3. */
function connectSqlite(session: Session): object {
  function call(sql: string, ...rest: [SqliteValues, Callback] | [Callback]): void {
    const [values, callback] = rest.length === 2 ? rest : [[], rest[0]];
    const bound = Array.isArray(values) ? { sql, values } : byPosition(session, sql, values);
    session.execute(bound.sql, bound.values).then(({ rows, count, insertId }) => {
      // Sequelize works out the ids of inserted rows only if the class has this name.
      callback.call({ constructor: { name: "Statement" }, lastID: insertId, changes: count }, null, rows);
    }, callback);
  }
  return { all: call, run: call, serialize: (work: () => void) => work() };
}

/** Replaces each placeholder such as `$1` or `$name` with `?`, which is the only kind that every driver binds alike. */
function byPosition(
  { dialect }: Session,
  sql: string,
  named: Record<string, unknown>,
): { sql: string; values: unknown[] } {
  const values: unknown[] = [];
  let [text, from] = ["", 0];
  for (const { start } of tokensOf(sql, dialect)) {
    const name = sql[start] === "$" ? /^\$\w+/.exec(sql.slice(start))?.[0] : undefined;
    if (name === undefined || !(name in named)) continue;
    values.push(named[name]);
    text += `${sql.slice(from, start)}?`;
    from = start + name.length;
  }
  return { sql: text + sql.slice(from), values };
}
