import { hasSchemas, urlOf } from "./connection.js";
import { codeNames, dataOf, listOf, type ToolConfig, tableOf } from "./tool-config.js";

export const knex: ToolConfig = {
  tool: "knex",
  files: codeNames("knexfile"),
  folders: ["migrations"],
  async read({ load, root, choose, variable }) {
    const all = await load();
    const names = Object.keys(all).filter((name) => "client" in dataOf(all[name]) || "dialect" in dataOf(all[name]));
    const isFlat = names.length === 0 || "client" in all;
    const config = isFlat ? all : dataOf(all[choose(names, variable("NODE_ENV") ?? "development")]);
    const { dialect, client = dialect, connection, searchPath, migrations } = config;
    const { directory, tableName, schemaName } = dataOf(migrations);
    return {
      folders: listOf(directory),
      table: tableOf(hasSchemas(client) && schemaName, tableName, "knex_migrations"),
      schema: hasSchemas(client) ? listOf(searchPath)?.[0] : undefined,
      database: urlOf(client, typeof connection === "function" ? await connection() : connection, root),
    };
  },
};
