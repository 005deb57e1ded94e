import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve } from "node:path";
import { parseUrl } from "../../config/database-url.js";
import { blankUrl, type DatabaseUrl } from "../../engine/url.js";
import { MigrateError, messageOf, onFiles } from "../../errors.js";
import { isInside, statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { fillTemplate } from "../../text/template.js";
import { resolveConfig } from "../config.js";
import { additionTo, foldersInRepository, lockFileRules } from "./gitignore.js";

/** The options of `init`. */
export interface InitOptions {
  /** The folder for migrations. Default: `migrations`. */
  source?: string | undefined;
  /** The URL to write into the config. */
  database?: string | undefined;
  /** The variable that will hold the URL, or a URL with `{VARIABLE}` slots. Give this option or `database`. */
  databaseEnvKey?: string | undefined;
  schema?: string | undefined;
  migrationTable?: string | undefined;
  /** The config file to write. Default: `yoyo.ini`. */
  config?: string | undefined;
  cwd?: string | undefined;
}

/** The result of `init`. Paths are absolute. */
interface InitResult {
  config: string;
  source: string;
  /** Set if the config holds a password, and so must not be committed. */
  hasPassword?: true;
  /**
   * The .gitignore that lacked a line for SQLite's lock file. The line was appended, unless `obstacle` says why it could
   * not be. This member is absent if no line was needed.
   */
  gitignore?: { path: string; line: string; obstacle?: string };
}

/**
 * Writes a config file and makes the folder for migrations. An existing config is never overwritten. If the database is
 * a SQLite file in the project, or is not known yet, a line for SQLite's lock file is appended to .gitignore.
 */
export async function init(options: InitOptions = {}): Promise<InitResult> {
  const cwd = resolve(options.cwd ?? ".");
  const config = resolve(cwd, options.config ?? "yoyo.ini");
  const source = resolve(cwd, options.source ?? "migrations");
  if (statOf(config)) throw new MigrateError("FILE_ERROR", `${shortPath(config)} already exists. Nothing was changed.`);
  const location = relative(dirname(config), source);
  if (/\s/.test(location)) {
    throw new MigrateError(
      "USAGE",
      `The folder "${location}" has white space in its name. In yoyo.ini white space separates folders, so choose another name.`,
    );
  }

  const database = databaseSetting(options);
  const settings = Object.entries({
    database: database?.value,
    schema: options.schema && escaped(options.schema),
    migration_table: options.migrationTable && escaped(options.migrationTable),
  }).flatMap(([key, value]) => (value ? [`${key} = ${value}`] : []));
  if (!database)
    settings.unshift("# The variable DATABASE_URL names the database, unless you add a line `database = URL` here.");
  const sources = isAbsolute(location) ? escaped(location) : `%(here)s/${escaped(location)}`;
  const text = fillTemplate("yoyo.ini", { sources, settings: settings.join("\n") });

  onFiles(`create ${shortPath(config)}`, () => {
    mkdirSync(source, { recursive: true });
    mkdirSync(dirname(config), { recursive: true });
    writeFileSync(config, text, { flag: "wx", mode: database?.secret ? 0o600 : 0o666 });
  });
  const project = isInside(config, cwd) ? cwd : dirname(config);
  const gitignore = ignoreLockFile(project, await databaseOf(config, cwd, database?.value));
  return { config, source, ...(database?.secret && { hasPassword: true }), ...(gitignore && { gitignore }) };
}

/** Resolves to the database that the new config leads to. While a variable is not set, the scheme may still be known. */
async function databaseOf(config: string, cwd: string, setting = ""): Promise<DatabaseUrl | undefined> {
  try {
    return (await resolveConfig({ config, cwd })).database() ?? undefined;
  } catch (error) {
    if (!(error instanceof MigrateError)) throw error;
    const scheme = /^([\w+]+):/.exec(setting)?.[1]?.toLowerCase();
    return scheme ? { ...blankUrl(scheme), database: resolve(dirname(config), "app.db") } : undefined;
  }
}

/** The project works without the line, so a .gitignore that cannot take it is reported and is no error. */
function ignoreLockFile(project: string, url: DatabaseUrl | undefined): InitResult["gitignore"] {
  const rules = lockFileRules(project, url);
  // A database that lies outside the project may still lie in its repository.
  const folder = foldersInRepository(project).find((it) => rules.every(({ file }) => isInside(file, it)));
  const addition = folder && additionTo(folder, rules);
  if (!addition) return undefined;
  const { path, text, obstacle } = addition;
  const line = text.trim();
  if (obstacle) return { path, line, obstacle };
  try {
    appendFileSync(path, text);
    return { path, line };
  } catch (error) {
    return { path, line, obstacle: messageOf(error) };
  }
}

function databaseSetting({ database, databaseEnvKey }: InitOptions): { value: string; secret: boolean } | undefined {
  if (database && databaseEnvKey)
    throw new MigrateError("USAGE", "Give either the database's URL or the variable that holds the URL, not both.");
  if (database) {
    const { password, parameters } = parseUrl(database);
    const secret = Boolean(password) || Object.keys(parameters).some((name) => /pass(?!file)/i.test(name));
    return { value: escaped(database.trim()), secret };
  }
  if (!databaseEnvKey) return undefined;
  const template = /^\w+$/.test(databaseEnvKey) ? `{${databaseEnvKey}}` : databaseEnvKey;
  return {
    value: escaped(template).replace(/\{(\w+)\}/g, "%($1)s"),
    secret: /:[^{/][^/]*@|pass(?!file)\w*=[^{]/i.test(template),
  };
}

export function escaped(value: string): string {
  if (/[\r\n]/.test(value)) throw new MigrateError("USAGE", "A setting cannot hold a line break.");
  return value.replaceAll("%", "%%");
}
