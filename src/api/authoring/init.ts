import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve } from "node:path";
import { parseUrl } from "../../config/database-url.js";
import { MigrateError, onFiles } from "../../errors.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { fillTemplate } from "../../text/template.js";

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

/**
 * Writes a config file that yoyo can read too, and makes the folder for migrations. An existing config is never
 * overwritten.
 */
export async function init(options: InitOptions = {}): Promise<{ config: string; source: string }> {
  const cwd = resolve(options.cwd ?? ".");
  const config = resolve(cwd, options.config ?? "yoyo.ini");
  const source = resolve(cwd, options.source ?? "migrations");
  if (statOf(config)) throw new MigrateError("FILE_ERROR", `${shortPath(config)} already exists. Nothing was changed.`);
  const location = relative(dirname(config), source);
  if (/\s/.test(location)) {
    throw new MigrateError(
      "USAGE",
      `The folder "${location}" has white space in its name, which separates sources in yoyo.ini.`,
    );
  }

  const database = databaseSetting(options);
  const settings = Object.entries({
    database: database?.value,
    schema: options.schema && escaped(options.schema),
    migration_table: options.migrationTable && escaped(options.migrationTable),
  }).flatMap(([key, value]) => (value ? [`${key} = ${value}`] : []));
  if (!database) settings.unshift("# Without a line `database = URL` here, the variable DATABASE_URL is used.");
  const sources = isAbsolute(location) ? escaped(location) : `%(here)s/${escaped(location)}`;
  const text = fillTemplate("yoyo.ini", { sources, settings: settings.join("\n") });

  onFiles(`create ${shortPath(config)}`, () => {
    mkdirSync(source, { recursive: true });
    mkdirSync(dirname(config), { recursive: true });
    writeFileSync(config, text, { flag: "wx", mode: database?.secret ? 0o600 : 0o666 });
  });
  return { config, source };
}

function databaseSetting({ database, databaseEnvKey }: InitOptions): { value: string; secret: boolean } | undefined {
  if (database && databaseEnvKey)
    throw new MigrateError("USAGE", "Give a database or the variable that holds it, not both.");
  if (database) {
    const { password, parameters } = parseUrl(database);
    const secret = Boolean(password) || Object.keys(parameters).some((name) => name.includes("pass"));
    return { value: escaped(database.trim()), secret };
  }
  if (!databaseEnvKey) return undefined;
  const template = /^\w+$/.test(databaseEnvKey) ? `{${databaseEnvKey}}` : databaseEnvKey;
  return {
    value: escaped(template).replace(/\{(\w+)\}/g, "%($1)s"),
    secret: /:[^{/][^/]*@|pass\w*=[^{]/.test(template),
  };
}

export function escaped(value: string): string {
  if (/[\r\n]/.test(value)) throw new MigrateError("USAGE", "A setting cannot hold a line break.");
  return value.replaceAll("%", "%%");
}
