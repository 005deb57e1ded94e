import { readdirSync, readFileSync } from "node:fs";
import { isIP } from "node:net";
import { join } from "node:path";
import type { ConnectionOptions, SslOptions } from "mysql2";
import { type DatabaseUrl, oneOf, refuseUnknownParameters } from "../../src/engine/url.js";
import { MigrateError, onFiles } from "../../src/errors.js";
import { parseBoolean } from "../../src/text/boolean.js";
import { statOf } from "../../src/text/find-file.js";
import { dialect } from "./dialect.js";

const SSL_MODES = ["DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"] as const;
const SSL_PARAMETERS = ["sslca", "sslcapath", "sslcert", "sslkey", "sslcipher"];
const PARAMETERS = [
  "unix_socket",
  "charset",
  "connect_timeout",
  "init_command",
  "sql_mode",
  "ssl",
  "sslmode",
  ...SSL_PARAMETERS,
];

export interface Address {
  options: ConnectionOptions;
  /** TLS is preferred, and a server without it will do. */
  mayBePlain: boolean;
  /** For the engine's own programs: the mode, and `ca`, `cert` and the like as the URL has them. */
  tls: { mode: (typeof SSL_MODES)[number]; settings: [string, string][] };
  /** What every migration's session starts with. */
  setUp: string[];
}

export function address(given: DatabaseUrl): Address {
  // yoyo writes sslca, the mysql client ssl-ca, and PyMySQL ssl_ca.
  const entries = Object.entries(given.parameters).map(([name, value]) => [name.replace(/^ssl[-_]/, "ssl"), value]);
  const url: DatabaseUrl = { ...given, parameters: Object.fromEntries(entries) };
  refuseUnknownParameters(url, PARAMETERS);
  const { parameters, hosts } = url;
  if (url.database === "") throw new MigrateError("BAD_CONFIG", "The URL names no database: mysql://user@host/name");
  if (hosts.length > 1) throw new MigrateError("BAD_CONFIG", "A MySQL URL can name only one host.");
  const host = hosts[0]?.host || "localhost";
  const mode = sslMode(parameters);
  if (mode === "VERIFY_IDENTITY" && isIP(host)) {
    // The driver would check the certificate against the name "localhost".
    throw new MigrateError(
      "BAD_CONFIG",
      "The server's identity can be verified only by its name. Use that, or ssl-mode=VERIFY_CA.",
    );
  }
  const plain = mode === "DISABLED" || (mode === "PREFERRED" && parameters.unix_socket !== undefined);
  return {
    mayBePlain: mode === "PREFERRED",
    tls: {
      mode: plain ? "DISABLED" : mode,
      settings: SSL_PARAMETERS.flatMap((name) =>
        parameters[name] && !plain ? [[name.slice(3), parameters[name]]] : [],
      ),
    },
    setUp: [
      ...(parameters.sql_mode === undefined ? [] : [`SET sql_mode = ${dialect.quoteText(parameters.sql_mode)}`]),
      ...(parameters.init_command ? [parameters.init_command] : []),
    ],
    options: {
      host,
      port: hosts[0]?.port,
      socketPath: parameters.unix_socket,
      user: url.user ?? process.env.USER,
      password: url.password ?? process.env.MYSQL_PWD,
      database: url.database,
      ssl: plain ? undefined : tls(parameters, mode),
      connectTimeout: 1000 * (Number(parameters.connect_timeout) || 30),
      timezone: "Z",
      maxPreparedStatements: 256,
      // The driver's default would make reserved words of the names of functions, unlike other clients.
      // Without the second, the server itself refuses LOAD DATA LOCAL, and says why.
      flags: ["-IGNORE_SPACE", "-LOCAL_FILES"],
    },
  };
}

function sslMode(parameters: DatabaseUrl["parameters"]): (typeof SSL_MODES)[number] {
  const { ssl, sslmode, sslca, sslcapath } = parameters;
  if (sslmode !== undefined) return oneOf("ssl-mode", sslmode.replace("-", "_"), SSL_MODES);
  const wanted = ssl === undefined ? undefined : ssl === "" || parseBoolean(ssl);
  if (ssl !== undefined && wanted === undefined) {
    throw new MigrateError("BAD_CONFIG", `ssl must be 1 or 0, not "${ssl}". For other choices, use ssl-mode.`);
  }
  if (sslca ?? sslcapath) return "VERIFY_CA";
  if (wanted || SSL_PARAMETERS.some((name) => name in parameters)) return "REQUIRED";
  return wanted === false ? "DISABLED" : "PREFERRED";
}

function tls(parameters: DatabaseUrl["parameters"], mode: (typeof SSL_MODES)[number]): SslOptions {
  const { sslca, sslcapath, sslcert, sslkey, sslcipher } = parameters;
  const read = (path: string): Buffer => onFiles(`read ${path}`, () => readFileSync(path));
  const inFolder = sslcapath
    ? onFiles(`read ${sslcapath}`, () => readdirSync(sslcapath)).map((name) => join(sslcapath, name))
    : [];
  const authorities = [...(sslca ? [sslca] : []), ...inFolder.filter((path) => statOf(path)?.isFile())];
  const ownAuthorities = Boolean(sslca ?? sslcapath);
  return {
    ca: ownAuthorities ? authorities.map(read) : undefined,
    cert: sslcert ? read(sslcert) : undefined,
    key: sslkey ? read(sslkey) : undefined,
    ciphers: sslcipher,
    rejectUnauthorized: mode.startsWith("VERIFY") || ownAuthorities,
    // Anyone can get a certificate from a public authority, so with those the name is checked too.
    verifyIdentity: mode === "VERIFY_IDENTITY" || (mode === "VERIFY_CA" && !ownAuthorities),
  };
}
