import { blankUrl, type DatabaseUrl, type Environment, parseStandardUrl } from "../../src/engine/url.js";
import { MigrateError } from "../../src/errors.js";
import { KEYWORDS } from "./parameters.js";
import { readService } from "./service.js";

type Keywords = Record<string, string>;

const PAIR = /\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(?!')((?:[^\s\\]|\\.)*))/gsy;
/** What looks like a SQLite file is a URL that lacks its scheme. */
const SERVICE_NAME = /^(?!.*\.(db|sqlite3?)$)[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/iu;

const BLANK = blankUrl("postgresql");

/** Reads `host=db dbname=shop`, or the name of a service. Nothing if the text is neither. */
export function parseLibpq(text: string): DatabaseUrl | undefined {
  // Compiling the pattern of a name takes milliseconds, which an ordinary URL is spared.
  if (!text.includes(":") && SERVICE_NAME.test(text)) return filledIn(BLANK, { service: text });
  return /^\w+\s*=/.test(text) ? filledIn(BLANK, parseKeywords(text)) : undefined;
}

/** Reads pg's `socket:/folder?db=name` and `socket://user:password@/folder?db=name`. Nothing for another text. */
export function parseSocketUrl(text: string): DatabaseUrl | undefined {
  const url = /^socket:\//i.test(text) ? parseStandardUrl(text.replace(/^socket:\/(?!\/)/i, "socket:///")) : undefined;
  if (!url) return undefined;
  const { db = "", ...parameters } = url.parameters;
  return {
    ...url,
    scheme: BLANK.scheme,
    hosts: [{ host: `/${url.database}`, port: undefined }],
    database: db,
    parameters,
  };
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
    throw new MigrateError(
      "BAD_CONFIG",
      `The connection string must consist of keyword=value pairs with known keywords. ${rule}`,
    );
  }
  return Object.fromEntries(
    pairs.map(([, name, quoted, bare = ""]) => [name, (quoted ?? bare).replace(/\\(.)/gs, "$1")]),
  );
}

/** Fills in the URL from its service. As in libpq, a service gives what the URL leaves out, and wins over the PG* variables. */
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
  const hasHost = url.hosts.some((it) => it.host) || ["host", "hostaddr", "socket"].some((name) => name in parameters);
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
