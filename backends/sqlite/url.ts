import { isAbsolute, join, resolve } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import {
  blankUrl,
  type DatabaseUrl,
  oneOf,
  refuseUnknownParameters,
  type UrlRules,
  type UrlSurroundings,
} from "../../src/engine/url.js";
import { MigrateError } from "../../src/errors.js";
import { statOf } from "../../src/text/find-file.js";
import { formatUrl } from "../../src/text/url.js";
import { packageFolder, prismaFolder } from "../prisma.js";

/** The lock file's path is the database's path with this ending. */
export const LOCK_FILE_SUFFIX = "-migrate-lock";

const MEMORY = ":memory:";
/** `file:PATH`, as Prisma, Drizzle and libSQL write it, and `sqlite:PATH`, as dbmate and Sequelize do. */
const SHORT_FORM =
  /^(?:(file):(?:\/\/(?:localhost(?=\/))?)?|(sqlite3?):(?:\/\/(?=:memory:)|(?!\/\/)))([^?]*)(?:\?(.*))?$/is;

/** These tune the application's own connections. A migration's connection has settings of its own. */
const IGNORED = [
  // Prisma
  ...["connection_limit", "pool_timeout", "socket_timeout", "max_connection_lifetime", "max_idle_connection_lifetime"],
  // SQLite's own URIs, and SQLAlchemy
  ...["cache", "timeout", "check_same_thread"],
  // The Go drivers, and so dbmate
  ...["_busy_timeout", "_timeout", "_journal_mode", "_journal", "_synchronous", "_sync", "_foreign_keys", "_fk"],
  ...["_txlock", "_cache_size", "_mutex", "_loc", "_time_format", "busy_timeout", "journal_mode", "foreign_keys"],
];
const IGNORED_PRAGMA = /^(busy_timeout|journal_mode|synchronous|foreign_keys|cache_size)\b/i;

export const urls: UrlRules = {
  example: "sqlite:///file.db",
  parse(text) {
    const [whole, file, sqlite, path = "", query] = SHORT_FORM.exec(text === MEMORY ? `sqlite:${MEMORY}` : text) ?? [];
    if (whole === undefined) return undefined;
    const parameters = Object.fromEntries(new URLSearchParams(query));
    // In file:///C:/app.db the slash before the drive is no part of the path.
    const database = percentDecode(path).replace(/^\/(?=[a-z]:[/\\])/i, "");
    return { ...blankUrl(String(file ?? sqlite).toLowerCase()), database, parameters };
  },
  complete(url, surroundings) {
    if (url.scheme !== "file" && !url.scheme.startsWith("sqlite")) return undefined;
    const scheme = url.scheme === "file" ? "sqlite" : url.scheme;
    const { hosts, database: path } = withoutHost(url);
    if (url.parameters.mode === "memory") return { ...url, scheme, hosts, database: MEMORY };
    if (path === "" || path === MEMORY) return { ...url, scheme };
    const database = (url.scheme === "file" ? findFile : findSqlitePath)(path, surroundings);
    return { ...url, scheme, hosts, database };
  },
  format(url, model) {
    const [, file, sqlite] = SHORT_FORM.exec(model) ?? [];
    const scheme = file ?? sqlite;
    return scheme && formatUrl(url).replace(/^[^/]*\/{3}/, `${scheme}:`);
  },
};

/** Refuses a URL whose parameters are unknown, or do not allow this connection. */
export function checkParameters(url: DatabaseUrl, readOnly: boolean): void {
  const { mode = "rwc", _pragma: pragma = "" } = url.parameters;
  refuseUnknownParameters(url, [...IGNORED, "mode", ...(IGNORED_PRAGMA.test(pragma) ? ["_pragma"] : [])]);
  const access = oneOf("The database URL's mode", mode, ["ro", "rw", "rwc", "memory"]);
  if (readOnly) return;
  if (access === "ro")
    throw new MigrateError(
      "BAD_CONFIG",
      "The database URL has mode=ro, but this command has to write to the database. Remove mode=ro from the URL.",
    );
  if (access === "rw" && url.database !== MEMORY && !statOf(url.database))
    throw new MigrateError("BAD_CONFIG", `${url.database} does not exist, and the URL's mode=rw forbids creating it.`);
}

/** In `sqlite://data/app.db`, as Sequelize and SQLx read it, what looks like a host begins a relative path. */
function withoutHost(url: DatabaseUrl): DatabaseUrl {
  const [first, second] = url.hosts;
  const isPath = /^sqlite3?$/.test(url.scheme) && first && !second && first.port === undefined && !url.user;
  return isPath ? { ...url, hosts: [], database: join(first.host, url.database) } : url;
}

function findSqlitePath(path: string, { folder, warn }: UrlSurroundings): string {
  const file = resolve(folder, path);
  const absolute = resolve("/", path);
  // dbmate and Sequelize read sqlite:///a/b.db as absolute. To yoyo it is relative.
  if (!path.startsWith(".") && !statOf(file) && statOf(absolute)?.isFile())
    warn(`The database URL names ${file}, which does not exist. If you mean ${absolute}, write file:${absolute}.`);
  return file;
}

/** Prisma resolves a `file:` URL from the folder of its schema, and every other tool from the folder that it runs in. */
function findFile(path: string, { folder, warn }: UrlSurroundings): string {
  if (isAbsolute(path)) return resolve(path);
  const fromPrisma = prismaFolder(folder, "sqlite");
  const usual = resolve(fromPrisma ?? folder, path);
  const candidates = new Set([usual, resolve(folder, path), resolve(packageFolder(folder), path)]);
  const [found, another] = [...candidates].filter((file) => statOf(file));
  const advice = "Name the database by its absolute path, as in file:";
  if (another) throw new MigrateError("BAD_CONFIG", `file:${path} may mean ${found} or ${another}. ${advice}${found}`);
  if (found === undefined || found === usual) return usual;
  const reader = fromPrisma ? "To Prisma" : "In this folder";
  warn(`${reader}, file:${path} means ${usual}, but only ${found} exists. ${advice}${found}`);
  return found;
}
