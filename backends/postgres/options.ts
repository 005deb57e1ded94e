import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { ConnectionOptions } from "node:tls";
import type { Options } from "postgres";
import { type DatabaseUrl, oneOf, refuseUnknownParameters } from "../../src/engine/url.js";
import { MigrateError, onFiles } from "../../src/errors.js";
import { statOf } from "../../src/text/find-file.js";
import { KEYWORDS } from "./libpq.js";

const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] as const;
const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];
/** The driver reads these from its options under libpq's names. */
const PASSED_ON = ["target_session_attrs", "channel_binding", "require_auth", "sslnegotiation"];

/** What libpq would make of the URL, as options for the driver. What is absent it takes from the PG* variables. */
export function driverOptions(url: DatabaseUrl): Options<Record<string, never>> {
  refuseUnknownParameters(url, KEYWORDS);
  const { parameters } = url;
  const { hosts, ports } = addresses(url);
  const options = parameters.options ?? process.env.PGOPTIONS;
  return {
    // The driver takes lists here, though its types do not say so.
    ...({ host: hosts, port: ports } as object),
    user: parameters.user ?? url.user,
    password: url.password ?? parameters.password,
    database: url.database || undefined,
    // As with libpq, a socket on this machine is never encrypted.
    ssl: tls(parameters, hosts[0]?.startsWith("/") ?? false),
    ...Object.fromEntries(Object.entries(parameters).filter(([name]) => PASSED_ON.includes(name))),
    ...(parameters.connect_timeout && { connect_timeout: whole("connect_timeout", parameters.connect_timeout) }),
    connection: {
      application_name: parameters.application_name ?? process.env.PGAPPNAME ?? "slinky-migrate",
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
    parameters.host ?? parameters.hostaddr ?? (inUrl.map(({ host }) => host).join(",") || process.env.PGHOST);
  const socket = (): string | undefined =>
    SOCKET_FOLDERS.find((folder) => statOf(join(folder, `.s.PGSQL.${portAt(0)}`)));
  const hosts = (named || socket() || "localhost").split(",");
  if (parameters.host && parameters.hostaddr) {
    throw new MigrateError("BAD_CONFIG", "The database URL may have host or hostaddr, but not both.");
  }
  return { hosts, ports: hosts.map((_, index) => portAt(index)) };
}

/** The same connection for libpq's own programs, without its secrets. */
export function libpqKeywords(url: DatabaseUrl): Record<string, string | undefined> {
  const { parameters } = url;
  const { hosts, ports } = addresses(url);
  const mode = sslMode(parameters);
  const hasCertificate = Boolean(setting(parameters, "sslrootcert") ?? setting(parameters, "sslcert"));
  const shared = [...PASSED_ON, "sslrootcert", "sslcert", "sslkey", "sslcrl", "connect_timeout"];
  return {
    ...Object.fromEntries(shared.map((name) => [name, parameters[name]])),
    host: hosts.join(","),
    port: ports.join(","),
    options: setting(parameters, "options"),
    sslmode: hasCertificate && (mode === "prefer" || mode === "allow") ? "require" : mode,
  };
}

function setting(parameters: DatabaseUrl["parameters"], name: string): string | undefined {
  return parameters[name] ?? process.env[`PG${name.toUpperCase()}`];
}

function sslMode(parameters: DatabaseUrl["parameters"]): (typeof SSL_MODES)[number] {
  const shorthand = parameters.ssl?.replace(/^(true|1)$/i, "require").replace(/^(false|0)$/i, "disable");
  const implied = setting(parameters, "sslrootcert") === "system" ? "verify-full" : "prefer";
  return oneOf("sslmode", parameters.sslmode ?? shorthand ?? process.env.PGSSLMODE ?? implied, SSL_MODES);
}

function tls(parameters: DatabaseUrl["parameters"], local: boolean): false | "prefer" | ConnectionOptions {
  const file = (name: string): Buffer | undefined => {
    const path = setting(parameters, name);
    return !path || path === "system" ? undefined : onFiles(`read the ${name} ${path}`, () => readFileSync(path));
  };
  const mode = sslMode(parameters);
  if (mode === "disable" || local) return false;
  const [ca, cert, key, crl] = ["sslrootcert", "sslcert", "sslkey", "sslcrl"].map(file);
  if ((mode === "prefer" || mode === "allow") && !ca && !cert) return "prefer";
  return {
    ca,
    cert,
    key,
    crl,
    passphrase: parameters.sslpassword,
    // To libpq, "require" with a root certificate is "verify-ca".
    rejectUnauthorized: mode.startsWith("verify") || ca !== undefined,
    // Anyone can get a certificate from a public authority, so with those the name is checked in any mode.
    ...(mode !== "verify-full" && ca && { checkServerIdentity: () => undefined }),
  };
}

function whole(name: string, value: string): number {
  if (/^\d{1,9}$/.test(value)) return Number(value);
  throw new MigrateError("BAD_CONFIG", `The database's ${name} must be a whole number.`);
}
