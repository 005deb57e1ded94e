import { homedir } from "node:os";
import { join } from "node:path";
import { blankUrl, type DatabaseUrl, type Environment } from "../../src/engine/url.js";
import { MigrateError } from "../../src/errors.js";
import { readText } from "../../src/text/decode.js";
import { statOf } from "../../src/text/find-file.js";
import { didYouMean } from "../../src/text/phrases.js";

type Keywords = Record<string, string>;

/** What a PostgreSQL connection may say, in any of its forms. */
export const KEYWORDS = [
  ...["host", "hostaddr", "port", "user", "password", "dbname", "connect_timeout", "application_name", "options"],
  ...["ssl", "sslmode", "sslrootcert", "sslcert", "sslkey", "sslpassword", "sslcrl", "schema", "search_path"],
  ...["pgbouncer", "client_encoding", "keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count"],
  ...["target_session_attrs", "channel_binding", "require_auth", "sslnegotiation"],
];

const PAIR = /\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(?!')((?:[^\s\\]|\\.)*))/gsy;
/** What looks like a SQLite file is a URL that lacks its scheme. */
const SERVICE_NAME = /^(?!.*\.(db|sqlite3?)$)[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/iu;

const BLANK = blankUrl("postgresql");

/** Reads `host=db dbname=shop`, or the name of a service. Nothing if the text is neither. */
export function parseLibpq(text: string): DatabaseUrl | undefined {
  if (SERVICE_NAME.test(text)) return filledIn(BLANK, { service: text });
  return /^\w+\s*=/.test(text) ? filledIn(BLANK, parseKeywords(text)) : undefined;
}

/** Whatever cannot be read may be the rest of a password, so no error quotes it. */
function parseKeywords(text: string): Keywords {
  const pairs = [...text.matchAll(PAIR)];
  const unreadable = pairs.reduce((length, [pair]) => length + pair.length, 0) < text.length;
  const cutPassword = pairs.some(
    ([, name = ""], index) => ![...KEYWORDS, "service"].includes(name) && pairs[index - 1]?.[1]?.endsWith("password"),
  );
  if (unreadable || cutPassword) {
    const rule = "Put a value with spaces in single quotes, and a backslash before each ' or \\ in it.";
    throw new MigrateError("BAD_CONFIG", `The connection string must be pairs of a known keyword=value. ${rule}`);
  }
  return Object.fromEntries(
    pairs.map(([, name, quoted, bare = ""]) => [name, (quoted ?? bare).replace(/\\(.)/gs, "$1")]),
  );
}

/** As in libpq, a service gives what the URL leaves out, and wins over the PG* variables. */
export function withService(url: DatabaseUrl, environment: Environment): DatabaseUrl {
  const { service = environment.PGSERVICE, dbname, ...parameters } = url.parameters;
  // A message has to name the database that is really reached.
  const own = { ...url, database: dbname ?? url.database, parameters };
  return service ? filledIn(own, readService(service, environment)) : own;
}

function filledIn(url: DatabaseUrl, keywords: Keywords): DatabaseUrl {
  const { host = "", hostaddr, port = "", user, password, dbname = "", ...rest } = keywords;
  const { parameters } = url;
  const ports = port.split(",").map(parsePort);
  const hasHost = url.hosts.some((it) => it.host) || "host" in parameters || "hostaddr" in parameters;
  const names = hasHost && url.hosts.length > 0 ? url.hosts.map((it) => it.host) : (host || hostaddr || "").split(",");
  const hosts = names.map((name, index) => ({
    host: name,
    port: (url.hosts[index] ?? url.hosts[0])?.port ?? ports[ports.length === 1 ? 0 : index],
  }));
  return {
    scheme: url.scheme,
    user: url.user ?? (user || undefined),
    password: url.password ?? parameters.password ?? (password || undefined),
    hosts: hosts.some((it) => it.host || it.port) ? hosts : [],
    database: url.database || dbname,
    // A service's address must not lead a URL with a host of its own elsewhere.
    parameters: { ...rest, ...(hostaddr && !hasHost && { hostaddr }), ...parameters },
  };
}

function parsePort(text: string): number | undefined {
  if (/^\d{0,5}$/.test(text) && Number(text) <= 65535) return text ? Number(text) : undefined;
  throw new MigrateError("BAD_CONFIG", "The database's port must be a whole number up to 65535.");
}

function readService(name: string, { PGSERVICEFILE, PGSYSCONFDIR, APPDATA }: Environment): Keywords {
  const home = process.platform === "win32" ? join(APPDATA ?? "", "postgresql") : homedir();
  const own = PGSERVICEFILE || join(home, ".pg_service.conf");
  // libpq has its default built in. This is Debian's.
  const paths = [own, join(PGSYSCONFDIR || "/etc/postgresql-common", "pg_service.conf")];
  const known: string[] = [];
  for (const path of paths.filter((it) => it === PGSERVICEFILE || statOf(it))) {
    const lines = readText(path, "config")
      .split("\n")
      .map((line) => line.trim());
    const start = lines.findIndex((line) => line.startsWith(`[${name}]`));
    if (start !== -1) return readSection(path, lines, start + 1);
    known.push(...lines.flatMap((line) => /^\[(.+)\]/.exec(line)?.[1] ?? []));
  }
  const hint = didYouMean(name, known) || " A database can also be a URL, such as postgresql://user@host/name.";
  throw new MigrateError("BAD_CONFIG", `There is no service "${name}" in ${paths.join(" or ")}.${hint}`);
}

/** This is not quite INI: a fault in another section does no harm, and of two values for a keyword the first holds. */
function readSection(path: string, lines: readonly string[], start: number): Keywords {
  const keywords: Keywords = {};
  for (const [index, line] of lines.slice(start).entries()) {
    if (line.startsWith("[")) break;
    if (line === "" || line.startsWith("#")) continue;
    const [, name, value = ""] = /^(\w+)\s*=\s*(.*)$/.exec(line) ?? [];
    if (name === undefined || !KEYWORDS.includes(name)) {
      const problem = name
        ? `the keyword ${name} is not supported.${didYouMean(name, KEYWORDS)}`
        : "expected keyword=value.";
      throw new MigrateError("BAD_CONFIG", `${path}:${start + index + 1}: ${problem}`);
    }
    keywords[name] ??= value;
  }
  return keywords;
}
