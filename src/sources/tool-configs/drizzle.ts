import { hasSchemas, urlOf } from "./connection.js";
import { codeNames, dataOf, listOf, type ToolConfig, tableOf, textOf } from "./tool-config.js";

export const drizzle: ToolConfig = {
  tool: "drizzle",
  files: [...codeNames("drizzle.config"), "drizzle.config.json"],
  folders: ["drizzle"],
  standIns: { "drizzle-kit": { defineConfig: dataOf } },
  async read({ load, root }) {
    // Before drizzle-kit 0.21, `driver` named the engine.
    const { out, driver, dialect = driver, dbCredentials, migrations } = await load();
    const { table, schema } = dataOf(migrations);
    const home = hasSchemas(dialect) && (table || schema) ? (schema ?? "drizzle") : undefined;
    const folder = driver === "pglite" ? textOf(dataOf(dbCredentials).url) : undefined;
    return {
      folders: listOf(out),
      table: tableOf(home, table, "__drizzle_migrations"),
      database: folder ? `pglite://${folder}` : urlOf(dialect, dbCredentials, root),
    };
  },
};
