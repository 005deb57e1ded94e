import { type DatabaseUrl, refuseUnknownParameters } from "../../src/engine/url.js";

/** Other clients' names for the parameters that are honoured. */
const ALIASES: Record<string, string> = {
  socket: "unix_socket",
  socketPath: "unix_socket",
  sslMode: "sslmode",
  password1: "password",
};

const HONOURED = [
  ...["unix_socket", "connect_timeout", "connectTimeout", "init_command", "sql_mode", "time_zone"],
  ...["localAddress", "allowPublicKeyRetrieval", "serverPublicKey", "password", "password2", "password3"],
  ...["ssl", "sslmode", "sslca", "sslcapath", "sslcert", "sslkey", "sslcipher"],
  ...["sslaccept", "sslidentity", "sslpassword", "tls"],
];

/** These size the application's pool, or say how its driver converts values. None of them bears on TLS. */
const IGNORED = [
  // mysql2, and so Drizzle, Knex, Kysely, Sequelize and TypeORM
  ...["connectionLimit", "maxIdle", "idleTimeout", "queueLimit", "waitForConnections", "resetOnRelease", "gracefulEnd"],
  ...[
    "enableKeepAlive",
    "keepAliveInitialDelay",
    "compress",
    "pipelining",
    "maxPreparedStatements",
    "maxAllowedPacket",
  ],
  ...["charset", "charsetNumber", "timezone", "dateStrings", "decimalNumbers", "supportBigNumbers", "bigNumberStrings"],
  ...["jsonStrings", "typeCast", "rowsAsArray", "nestTables", "namedPlaceholders", "stringifyObjects", "disableEval"],
  ...["multipleStatements", "noBackslashEscapes", "flags", "connectAttributes", "debug", "trace", "insecureAuth"],
  "enableCleartextPlugin",
  // Prisma, and the mariadb package behind its adapter
  ...["connection_limit", "pool_timeout", "socket_timeout", "statement_cache_size", "prefer_socket"],
  ...["max_connection_lifetime", "max_idle_connection_lifetime", "acquireTimeout", "minimumIdle", "socketTimeout"],
  // The URL that `prisma init` writes ends in ?schema=public, and Prisma discards that on MySQL.
  "schema",
  // The Go driver, and so dbmate
  ...["parseTime", "loc", "collation", "multiStatements", "interpolateParams", "clientFoundRows", "columnsWithAlias"],
  ...["timeout", "readTimeout", "writeTimeout", "checkConnLiveness", "rejectReadOnly", "timeTruncate", "allowAllFiles"],
  ...["allowNativePasswords", "allowCleartextPasswords", "allowOldPasswords", "connectionAttributes"],
  // Heroku's add-ons, which write for Rails
  ...["reconnect", "pool", "encoding"],
];

/** Returns the URL's parameters under one name each. An unknown parameter is refused. */
export function parametersOf(url: DatabaseUrl): DatabaseUrl["parameters"] {
  // yoyo writes sslca, the mysql client ssl-ca, and PyMySQL ssl_ca.
  const nameOf = (name: string): string =>
    (Object.hasOwn(ALIASES, name) && ALIASES[name]) || name.replace(/^ssl[-_]/, "ssl");
  const parameters = Object.fromEntries(Object.entries(url.parameters).map(([name, value]) => [nameOf(name), value]));
  refuseUnknownParameters({ ...url, parameters }, [...HONOURED, ...IGNORED]);
  return parameters;
}

/** Returns the socket that the URL names in place of a host. Prisma allows parentheses around the path. */
export function socketOf(url: DatabaseUrl): string | undefined {
  return parametersOf(url).unix_socket?.replace(/^\((.*)\)$/s, "$1");
}
