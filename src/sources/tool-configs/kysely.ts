import { dirname, resolve } from "node:path";
import { statOf } from "../../text/find-file.js";
import { withoutComments } from "../libraries/code-texts.js";
import { urlOf } from "./connection.js";
import { codeNames, dataOf, type ToolConfig, tableOf, textOf } from "./tool-config.js";

const CONNECTION_OPTION = /\b(?:connectionString|uri|host|database)\s*:(?:\s*(?:process\.)?env\.(\w+)\b)?/g;

/** The config is that of kysely-ctl. Kysely itself has none. */
export const kysely: ToolConfig = {
  tool: "kysely",
  files: codeNames("kysely.config", ".config/kysely.config", ".config/kysely"),
  folders: ["migrations"],
  async read({ load, root, name, text, variable }) {
    const { dialect, dialectConfig, migrations } = await load();
    const { migrationFolder, migrationTableName, migrationTableSchema } = dataOf(migrations);
    // A dialect that is an object keeps its pool in a private field.
    const { pool, database } = dataOf(dialectConfig);
    const connection = database ? { filename: dataOf(database).name } : dataOf(pool).options;
    const code = withoutComments(text);
    const options = [...code.matchAll(CONNECTION_OPTION)];
    const [option = "", key] = (options.length === 1 && options[0]) || [];
    const url = key && /^(connectionString|uri)/.test(option) ? variable(key) : undefined;
    const folder = textOf(migrationFolder);
    return {
      folders: folder
        ? [resolve(root, dirname(name), folder), resolve(root, folder)].filter((it) => statOf(it)).slice(0, 1)
        : undefined,
      table: tableOf(migrationTableSchema, migrationTableName, "kysely_migration"),
      database: urlOf(dialect, connection, root) ?? url,
      hidesDatabase: options.length > 0 && !/\bDATABASE_URL\b/.test(code),
    };
  },
};
