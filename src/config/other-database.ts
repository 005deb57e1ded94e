import { resolve } from "node:path";
import { type DatabaseUrl, describeUrl, type Environment } from "../engine/url.js";
import { shortPath } from "../text/phrases.js";
import type { ConfigFile } from "./config-file.js";
import { parseUrlFrom } from "./database-url.js";
import { engineFor } from "./engines.js";

const ONE_VARIABLE = /^(%\(\w+\)s|\{\w+\})$/;
const THIS_MACHINE = /^(|localhost|127\.0\.0\.1|::1|\/.*)$/;

/**
 * Returns a warning if DATABASE_URL names another database than `used`, which is the one that the config file names.
 * The application probably runs on the former, which then gets no migrations.
 */
export function otherDatabaseWarning(
  file: ConfigFile,
  used: DatabaseUrl,
  root: string,
  environment: Environment,
): string | undefined {
  const text = environment.DATABASE_URL?.trim();
  if (!text || namesFile(text, used, root)) return undefined;
  const other = parseLeniently(text, root, environment);
  if (other && identityOf(other) === identityOf(used)) return undefined;
  // A second variable usually leads to the same database by another way, such as past a connection pooler.
  if (other && ONE_VARIABLE.test(file.written("database") ?? "") && nameOf(other) === nameOf(used)) return undefined;
  const config = shortPath(file.path);
  return (
    `This command uses ${describeUrl(used)}, which ${config} names. DATABASE_URL names another database` +
    `${other ? `, ${describeUrl(other)}` : ""}. To use that one, remove the database from ${config}, or pass its URL with --database.`
  );
}

/** Some drivers take a bare path, or all that follows the two slashes of a URL as one. */
function namesFile(text: string, { database }: DatabaseUrl, root: string): boolean {
  return resolve(root, text.replace(/^\w+:\/\/|\?.*/g, "")) === database;
}

/** The variable is the application's, so it may be in a form that only its own driver takes. */
function parseLeniently(text: string, root: string, environment: Environment): DatabaseUrl | undefined {
  try {
    const url = text.replace(/^jdbc:/i, "").replace(/(?<=[@/])tcp\(([^()]*)\)(?=\/)/, "$1");
    return parseUrlFrom(root, url, environment, { warn: () => undefined });
  } catch {
    return undefined;
  }
}

function nameOf(url: DatabaseUrl): string {
  return `${engineFor(url.scheme)?.name ?? url.scheme.replace(/\+.*/, "")} ${url.database}`;
}

/** The user, the password and the options make no other database. */
function identityOf(url: DatabaseUrl): string {
  const { hosts, parameters } = url;
  const host = (parameters.host ?? hosts[0]?.host ?? "").toLowerCase().replace(THIS_MACHINE, "");
  return `${host} ${parameters.port ?? hosts[0]?.port ?? engineFor(url.scheme)?.urls?.defaultPort} ${nameOf(url)}`;
}
