import { join } from "node:path";
import { statOf } from "../../text/find-file.js";
import { hasSchemas, urlOf } from "./connection.js";
import { dataOf, listOf, type ToolConfig, tableOf, textOf } from "./tool-config.js";

const RC = ".sequelizerc";
const CONFIGS = ["config/config.json", "config/config.js", "config/config.cjs"];

/** The config is that of sequelize-cli. Umzug has none. */
export const sequelize: ToolConfig = {
  tool: "sequelize",
  files: [RC, ...CONFIGS],
  shows: (text, name) => name === RC || /\bdialect["']?\s*:|use_env_variable/.test(text),
  folders: ["migrations"],
  async read({ load, root, name, choose, variable }) {
    const rc = name === RC ? await load() : {};
    const path = textOf(rc.config) ?? CONFIGS.find((it) => statOf(join(root, it)));
    const all = path && !rc.url ? await load(path) : { url: rc.url };
    const isDatabase = (it: unknown): boolean =>
      ["dialect", "url", "use_env_variable"].some((key) => key in dataOf(it));
    const names = Object.keys(all).filter((key) => isDatabase(all[key]));
    const usual = textOf(rc.env) ?? variable("NODE_ENV") ?? "development";
    const config = names.length > 0 ? dataOf(all[choose(names, usual)]) : all;
    const { dialect, dialectOptions, use_env_variable, migrationStorageTableName, migrationStorageTableSchema } =
      config;
    const { ssl, socketPath } = dataOf(dialectOptions);
    const key = textOf(use_env_variable);
    const connection = key ? { url: variable(key), ssl } : { ...config, ssl, socketPath };
    const home = hasSchemas(dialect ?? connection.url) && migrationStorageTableSchema;
    return {
      folders: listOf(rc["migrations-path"] ?? rc.migrationsPath),
      table: tableOf(home, migrationStorageTableName, "SequelizeMeta"),
      database: urlOf(dialect, connection, root),
    };
  },
};
