import { resolve } from "node:path";
import { blankUrl } from "../../engine/url.js";
import { MigrateError } from "../../errors.js";
import { formatUrl } from "../../text/url.js";
import { type Data, dataOf, textOf } from "./tool-config.js";

/** The tools' words for their dialects and drivers, by the URL scheme that they come to. */
const SCHEMES = { postgresql: /^pg$|postgres/i, mysql: /mysql|maria/i, sqlite: /sqlite|libsql|turso/i };

export function schemeOf(dialect: unknown): string | undefined {
  return Object.entries(SCHEMES).find(([, words]) => words.test(String(dialect)))?.[0];
}

/** Says whether a setting that names a schema means one. The other engines' tools ignore it, or mean a database. */
export function hasSchemas(dialect: unknown): boolean {
  return schemeOf(dialect) === "postgresql";
}

/**
 * Makes a URL of the connection settings of a JavaScript tool. They are a URL, a file's path, or the options of a
 * driver. Returns nothing if they name no database.
 */
export function urlOf(dialect: unknown, connection: unknown, root: string): string | undefined {
  const options: Data = typeof connection === "string" ? { url: connection } : dataOf(connection);
  const first = (...keys: string[]): string | undefined => keys.map((key) => textOf(options[key])).find(Boolean);
  const [scheme, url] = [schemeOf(dialect), first("url", "connectionString", "uri")];
  if (scheme === "sqlite") {
    const path = url ?? first("filename", "storage", "database");
    return path === undefined || /^(\w{2,}:|:memory:$)/.test(path) ? path : fileUrl(resolve(root, path));
  }
  const ssl = tlsOf(options.ssl);
  if (url) return ssl && !/[?&]ssl/.test(url) ? withParameter(url, "ssl", ssl) : url;
  const database = first("database");
  if (database === undefined) return undefined;
  if (scheme === undefined)
    throw new MigrateError(
      "UNSUPPORTED",
      `The project's database is "${dialect}", for which slinky-migrate has no backend.`,
    );
  const [port, socket] = [first("port"), first("socketPath")];
  const host = first("host") ?? (port && "localhost");
  return formatUrl({
    scheme,
    user: first("user", "username"),
    password: first("password"),
    hosts: host ? [{ host, port: port ? Number(port) : undefined }] : [],
    database,
    parameters: { ...(ssl && { ssl }), ...(socket && { socket }) },
  });
}

export function fileUrl(path: string): string {
  return formatUrl({ ...blankUrl("sqlite"), database: path });
}

/** To the tools in Go and Rust, `sqlite:///data/app.db` is an absolute path. To us, as to yoyo, it would be a relative one. */
export function withAbsolutePath(url: string | undefined): string | undefined {
  return url?.replace(/^sqlite3?:\/\/\/(?![/.:])/, "sqlite:////");
}

export function withParameter(url: string, name: string, value: string): string {
  return `${url}${url.includes("?") ? "&" : "?"}${name}=${encodeURIComponent(value)}`;
}

/** Removes a parameter that is meant for the tool. The result has the URL without it, and the parameter's value. */
export function takeParameter(url: string, name: string): { url: string; value: string | undefined } {
  const [, address, query] = /^([^?]*)\?(.*)$/s.exec(url) ?? [];
  const value = new URLSearchParams(query).get(name);
  if (query === undefined || value === null) return { url, value: undefined };
  const others = query.split("&").filter((it) => !it.startsWith(`${name}=`));
  return { url: others.length > 0 ? `${address}?${others.join("&")}` : String(address), value };
}

/** Node's drivers verify the server unless they are told not to, so the URL has to ask for that too. */
function tlsOf(ssl: unknown): string | undefined {
  if (!ssl || typeof ssl === "string") return textOf(ssl);
  const { rejectUnauthorized = true, ca, cert, key, passphrase } = dataOf(ssl);
  const pem = (value: unknown): string | undefined => (value ? [value].flat().join("\n") : undefined);
  return JSON.stringify({ rejectUnauthorized, ca: pem(ca), cert: pem(cert), key: pem(key), passphrase });
}

/** Makes a URL of `user:password@tcp(host:port)/name`, which Go's MySQL driver takes. Other texts stay as they are. */
export function urlOfGoDsn(text: string): string {
  const [, user, password, address = "", rest] =
    /^(?:mysql:\/\/)?(?:([^:@]*)(?::(.*))?@)?tcp\((.*?)\)(\/.*)$/.exec(text) ?? [];
  if (rest === undefined) return text;
  const secret =
    password === undefined ? "" : `:${text.startsWith("mysql://") ? password : encodeURIComponent(password)}`;
  return `mysql://${user ? `${user}${secret}@` : ""}${address}${rest}`;
}
