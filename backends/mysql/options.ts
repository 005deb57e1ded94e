import type { DatabaseUrl } from "../../src/engine/url.js";
import { MigrateError } from "../../src/errors.js";
import { parseBoolean } from "../../src/text/boolean.js";
import { dialect } from "./dialect.js";
import { parametersOf, socketOf } from "./parameters.js";
import { type Tls, tlsOf } from "./tls.js";

/** What a URL says of the way to a database, for the driver and for the engine's own programs. */
export interface Address {
  host: string;
  port: number | undefined;
  /** If there is a socket, it is used in place of the host and the port. */
  socketPath: string | undefined;
  localAddress: string | undefined;
  user: string | undefined;
  password: string | undefined;
  /** The further factors of MySQL's multi-factor login. */
  password2: string | undefined;
  password3: string | undefined;
  /**
   * If true, the server may be asked for its public key. Without TLS, MySQL's default login encrypts the password with
   * that key.
   */
  allowPublicKeyRetrieval: boolean | undefined;
  serverPublicKey: string | undefined;
  database: string;
  /** How long connecting may take, in milliseconds. */
  connectTimeout: number;
  tls: Tls | undefined;
}

export function address(url: DatabaseUrl): Address {
  const parameters = parametersOf(url);
  const { hosts, database } = url;
  const { localAddress, password2, password3, serverPublicKey } = parameters;
  if (database === "")
    throw new MigrateError("BAD_CONFIG", "The URL names no database. A MySQL URL has the form mysql://user@host/name");
  if (hosts.length > 1) throw new MigrateError("BAD_CONFIG", "A MySQL URL can name only one host.");
  return {
    ...{ database, localAddress, password2, password3, serverPublicKey },
    host: hosts[0]?.host || "localhost",
    port: hosts[0]?.port,
    socketPath: socketOf(url),
    user: url.user ?? process.env.USER,
    password: url.password ?? parameters.password ?? process.env.MYSQL_PWD,
    allowPublicKeyRetrieval: parseBoolean(parameters.allowPublicKeyRetrieval ?? ""),
    connectTimeout: 1000 * Number(parameters.connect_timeout) || Number(parameters.connectTimeout) || 30_000,
    tls: tlsOf(parameters),
  };
}

/** Returns the statements that the URL has every migration's session start with. */
export function setUpOf({ parameters }: DatabaseUrl): string[] {
  const settings = ["sql_mode", "time_zone"].flatMap((name) => {
    // The Go driver wants the value as a literal.
    const value = parameters[name]?.replace(/^'(.*)'$/s, "$1");
    return value === undefined ? [] : `SET ${name} = ${dialect.quoteText(value)}`;
  });
  return [...settings, ...(parameters.init_command ? [parameters.init_command] : [])];
}
