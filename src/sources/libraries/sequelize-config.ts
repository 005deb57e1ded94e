import { dirname, join } from "node:path";
import { statOf } from "../../text/find-file.js";
import { type ConfigFile, configFileAt, findConfigFile, findNearest } from "./config-file.js";

/** The options that change the SQL which a migration sends, or the rows which it gets. */
const SETTINGS = ["timezone", "keepDefaultTimezone", "quoteIdentifiers", "define", "omitNull", "schema", "query"];
const MAY_HAVE_SETTINGS = new RegExp(`\\b(${SETTINGS.join("|")})["']?\\s*[:,}]`);
/** The value of `config` in .sequelizerc is a string, or a call that joins strings into a path. */
const CONFIG_PATH = /\bconfig["']?\s*:\s*([\w.]+\([^)]*\)|[^,\n]+)/;

/**
 * Resolves to the settings that sequelize-cli would use for the migrations in `folder`. Its config often needs
 * secrets to load, so the config is run only if its text shows such a setting.
 */
export async function sequelizeSettings(folder: string): Promise<object> {
  const file = namedConfig(folder) ?? usualConfig(folder);
  if (!file || !MAY_HAVE_SETTINGS.test(file.code)) return {};
  const config = await file.load();
  const environment: object = Object(config[process.env.NODE_ENV || "development"] ?? config);
  return Object.fromEntries(Object.entries(environment).filter(([key]) => SETTINGS.includes(key)));
}

function namedConfig(folder: string): ConfigFile | undefined {
  const rc = findNearest([".sequelizerc"], folder);
  const value = rc && CONFIG_PATH.exec(configFileAt(rc).code.replace(/\brequire\([^)]*\)/g, "path"))?.[1];
  if (!rc || !value) return undefined;
  const named = join(dirname(rc), ...[...value.matchAll(/["'`]([^"'`]+)["'`]/g)].map(([, part = ""]) => part));
  const path = [named, `${named}.js`].find((it) => statOf(it)?.isFile());
  return path === undefined ? undefined : configFileAt(path);
}

function usualConfig(folder: string): ConfigFile | undefined {
  const path = findNearest(["config/config.json"], folder);
  const file = path === undefined ? findConfigFile(["config/config"], folder) : configFileAt(path);
  // An application may keep a config of its own under this name.
  return file?.code.includes("dialect") ? file : undefined;
}
