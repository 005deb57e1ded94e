import { dirname, resolve } from "node:path";
import { statOf } from "../../text/find-file.js";
import { urlOf } from "./connection.js";
import { codeNames, dataOf, type ToolConfig, tableOf, textOf } from "./tool-config.js";

/** The config is that of kysely-ctl. Kysely itself has none. */
export const kysely: ToolConfig = {
  tool: "kysely",
  files: codeNames("kysely.config", ".config/kysely.config", ".config/kysely"),
  folders: ["migrations"],
  async read({ load, root, name }) {
    const { dialect, dialectConfig, migrations } = await load();
    const { migrationFolder, migrationTableName, migrationTableSchema } = dataOf(migrations);
    // A dialect that is an object keeps its pool in a private field.
    const { pool, database } = dataOf(dialectConfig);
    const connection = database ? { filename: dataOf(database).name } : dataOf(pool).options;
    const folder = textOf(migrationFolder);
    return {
      folders: folder
        ? [resolve(root, dirname(name), folder), resolve(root, folder)].filter((it) => statOf(it)).slice(0, 1)
        : undefined,
      table: tableOf(migrationTableSchema, migrationTableName, "kysely_migration"),
      database: urlOf(dialect, connection, root),
    };
  },
};
