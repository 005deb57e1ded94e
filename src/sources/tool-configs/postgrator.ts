import { urlOf } from "./connection.js";
import { codeNames, folderOfPattern, listOf, type ToolConfig, textOf } from "./tool-config.js";

/** The config is that of postgrator-cli. */
export const postgrator: ToolConfig = {
  tool: "postgrator",
  files: [
    ...[".postgratorrc.json", ".postgratorrc.yaml", ".postgratorrc.yml", "postgrator.json"],
    ...codeNames(".postgratorrc", "postgrator.config", "postgrator-config"),
  ],
  folders: ["migrations"],
  async read({ load, root }) {
    const config = await load();
    const {
      driver = "pg",
      migrationPattern = config["migration-pattern"],
      schemaTable = config["schema-table"],
    } = config;
    return {
      folders: listOf(migrationPattern)?.map(folderOfPattern) ?? listOf(config.migrationDirectory),
      table: textOf(schemaTable),
      schema: textOf(config.currentSchema),
      database: urlOf(driver, config, root),
    };
  },
};
