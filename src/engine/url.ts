import { resolve } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import { parseLibpq, withService } from "../../backends/postgres/libpq.js";
import type { Environment } from "../config/dotenv.js";
import { MigrateError } from "../errors.js";
import { didYouMean } from "../text/phrases.js";

/** A database URL in its decoded parts. */
export interface DatabaseUrl {
  /** In lower case. */
  scheme: string;
  user: string | undefined;
  password: string | undefined;
  hosts: { host: string; port: number | undefined }[];
  /** The path after its first slash, so that `sqlite:///a` gives `a` and `sqlite:////a` gives `/a`. */
  database: string;
  parameters: Record<string, string>;
}

const SHAPE = /^([a-z][a-z0-9+.-]*):\/\/([^/?#]*)([^?]*)(?:\?(.*))?$/is;
const MAY_HOLD_AT_SIGN = /^(user|passw(or)?d|host|options|application_name|unix_socket|ssl\w+)=/;

/** No error here quotes the URL: one that cannot be parsed cannot be redacted either. */
export function parseUrl(text: string): DatabaseUrl {
  const shape = SHAPE.exec(/^(sqlite:(\/\/)?)?:memory:$/.test(text) ? "sqlite:///:memory:" : text.trim());
  if (!shape) {
    const other = parseLibpq(text.trim());
    if (other) return other;
    const examples = "postgresql://user@host/name, mysql://user@host/name or sqlite:///file.db";
    throw new MigrateError(
      "BAD_CONFIG",
      `The database must be a URL such as ${examples}, a libpq keyword string or the name of a service.`,
    );
  }
  const [, scheme = "", authority = "", path = "", query = ""] = shape;
  // An @ beyond the host means that a raw / ? or # in the password has cut the URL in the wrong place.
  const strayAtSign =
    path.includes("@") || query.split("&").some((it) => it.includes("@") && !MAY_HOLD_AT_SIGN.test(it));
  if (authority !== "" && (strayAtSign || path.startsWith("#"))) throw unencoded();
  const at = authority.lastIndexOf("@");
  const [user, ...password] = at === -1 ? [] : authority.slice(0, at).split(":");
  return {
    scheme: scheme.toLowerCase(),
    user: user ? percentDecode(user) : undefined,
    password: password.length > 0 ? percentDecode(password.join(":")) : undefined,
    hosts: authority
      .slice(at + 1)
      .split(",")
      .filter(Boolean)
      .map(parseHost),
    database: percentDecode(path.slice(1)),
    parameters: Object.fromEntries(new URLSearchParams(query)),
  };
}

/** With the path of a SQLite file made absolute, and a PostgreSQL service looked up. */
export function parseUrlFrom(folder: string, text: string, environment: Environment = process.env): DatabaseUrl {
  const url = parseUrl(text);
  if (/^(postgres(ql)?|psql)(\+|$)/.test(url.scheme)) return withService(url, environment);
  const isFile = url.scheme.startsWith("sqlite") && url.database !== "" && url.database !== ":memory:";
  return isFile ? { ...url, database: resolve(folder, url.database) } : url;
}

function parseHost(text: string): DatabaseUrl["hosts"][number] {
  const [whole, bracketed, plain, port] = /^(?:\[([^\]]*)\]|([^:]*))(?::(\d{0,5}))?$/.exec(text) ?? [];
  if (whole === undefined || Number(port) > 65535) throw unencoded();
  return { host: bracketed ?? percentDecode(plain ?? ""), port: port ? Number(port) : undefined };
}

function unencoded(): MigrateError {
  return new MigrateError(
    "BAD_CONFIG",
    "The database URL has no valid host and port. If its password holds one of / ? # @, percent-encode it (%2F %3F %23 %40).",
  );
}

/** The URL for people to read: no password and no parameters. */
export function describeUrl({ scheme, user, hosts, database }: DatabaseUrl): string {
  const addresses = hosts.map(({ host, port }) => (host.includes(":") ? `[${host}]` : host) + (port ? `:${port}` : ""));
  return `${scheme}://${user ? `${user}@` : ""}${addresses.join(",")}/${database}`;
}

/** A parameter that is ignored could be the one that asked for TLS, so an unknown one is refused. */
export function refuseUnknownParameters({ parameters }: DatabaseUrl, known: readonly string[]): void {
  const unknown = Object.keys(parameters).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new MigrateError(
    "BAD_CONFIG",
    `The database URL has an unknown parameter "${unknown}".${didYouMean(unknown, known)}`,
  );
}

export function oneOf<T extends string>(name: string, value: string, allowed: readonly T[]): T {
  const found = allowed.find((it) => it.toLowerCase() === value.toLowerCase());
  if (found !== undefined) return found;
  throw new MigrateError("BAD_CONFIG", `${name} must be one of ${allowed.join(", ")}, not "${value}".`);
}
