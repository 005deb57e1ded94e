import { join } from "node:path";
import type { Options } from "postgres";
import { type DatabaseUrl, refuseUnknownParameters } from "../../src/engine/url.js";
import { MigrateError } from "../../src/errors.js";
import { statOf } from "../../src/text/find-file.js";
import { SESSION_SETTINGS, URL_PARAMETERS } from "./parameters.js";
import { driverTls, libpqTls, setting } from "./tls.js";

const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];
/** The driver reads these from its options under libpq's names. */
const PASSED_ON = ["target_session_attrs", "channel_binding", "require_auth", "sslnegotiation"];

/** Turns the URL into the driver's options, with the meaning that libpq gives it. What the URL lacks comes from the PG* variables. */
export function driverOptions(url: DatabaseUrl): Options<Record<string, never>> {
  refuseUnknownParameters(url, URL_PARAMETERS);
  const { parameters } = url;
  const { hosts, ports } = addresses(url);
  const options = setting(parameters, "options");
  return {
    // The driver takes lists here, though its types do not say so.
    ...({ host: hosts, port: ports } as object),
    user: parameters.user ?? url.user,
    password: url.password ?? parameters.password,
    database: url.database || undefined,
    // As with libpq, a socket on this machine is never encrypted.
    ssl: driverTls(parameters, hosts[0]?.startsWith("/") ?? false),
    ...Object.fromEntries(Object.entries(parameters).filter(([name]) => PASSED_ON.includes(name))),
    ...(parameters.connect_timeout && { connect_timeout: whole("connect_timeout", parameters.connect_timeout) }),
    connection: {
      application_name:
        parameters.application_name ??
        process.env.PGAPPNAME ??
        parameters.fallback_application_name ??
        "slinky-migrate",
      ...Object.fromEntries(Object.entries(parameters).filter(([name]) => SESSION_SETTINGS.includes(name))),
      ...(options && { options }),
    },
    max: 1,
    max_lifetime: null,
    idle_timeout: 0,
    // A pooler may not keep named statements.
    prepare: false,
  };
}

export function addresses({ hosts: inUrl, parameters }: DatabaseUrl): { hosts: string[]; ports: number[] } {
  const listed = (parameters.port ?? process.env.PGPORT ?? "5432").split(",").map((port) => whole("port", port));
  const portAt = (index: number): number =>
    (parameters.port ? undefined : inUrl[index]?.port) ?? listed[index] ?? listed[0] ?? 5432;
  const named =
    parameters.socket ??
    parameters.host ??
    parameters.hostaddr ??
    (inUrl.map(({ host }) => host).join(",") || process.env.PGHOST);
  const socket = (): string | undefined =>
    SOCKET_FOLDERS.find((folder) => statOf(join(folder, `.s.PGSQL.${portAt(0)}`)));
  const hosts = (named || socket() || "localhost").split(",");
  if (parameters.host && parameters.hostaddr) {
    throw new MigrateError("BAD_CONFIG", "The database URL may have host or hostaddr, but not both.");
  }
  return { hosts, ports: hosts.map((_, index) => portAt(index)) };
}

/** Returns the same connection for libpq's own programs, without its secrets. */
export function libpqKeywords(url: DatabaseUrl): Record<string, string | undefined> {
  const { parameters } = url;
  const { hosts, ports } = addresses(url);
  return {
    ...Object.fromEntries([...PASSED_ON, "connect_timeout"].map((name) => [name, parameters[name]])),
    host: hosts.join(","),
    port: ports.join(","),
    options: setting(parameters, "options"),
    ...libpqTls(parameters),
  };
}

function whole(name: string, value: string): number {
  if (/^\d{1,9}$/.test(value)) return Number(value);
  throw new MigrateError("BAD_CONFIG", `The database's ${name} must be a whole number.`);
}
