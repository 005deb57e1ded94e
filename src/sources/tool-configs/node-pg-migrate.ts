import { join } from "node:path";
import { statOf } from "../../text/find-file.js";
import { urlOf } from "./connection.js";
import { flagIn, scriptWith } from "./scripts.js";
import { dataOf, listOf, type ToolConfig, tableOf, textOf } from "./tool-config.js";

const NODE_CONFIG = "config/default.json";

/** node-pg-migrate is set up by the flags in a script of package.json, which may name a file with the same settings. */
export const nodePgMigrate: ToolConfig = {
  tool: "node-pg-migrate",
  files: ["package.json"],
  shows: (text) => text.includes("node-pg-migrate"),
  folders: ["migrations"],
  async read({ load, root, variable }) {
    const script = scriptWith(await load(), "node-pg-migrate");
    const file = flagIn(script, "-f", "--config-file") ?? (statOf(join(root, NODE_CONFIG)) && NODE_CONFIG);
    const all = file ? await load(file) : {};
    const section = all[flagIn(script, "--config-value") ?? "db"] ?? (file === NODE_CONFIG ? {} : all);
    const config = typeof section === "string" ? { url: section } : dataOf(section);
    const setting = (key: string, ...short: string[]): string | undefined =>
      flagIn(script, `--${key}`, ...short) ?? listOf(config[key])?.[0];
    return {
      folders: listOf(setting("migrations-dir", "-m") ?? config.dir),
      table: tableOf(
        setting("migrations-schema") ?? config.migrationsSchema,
        setting("migrations-table", "-t") ?? textOf(config.migrationsTable),
        "pgmigrations",
      ),
      schema: setting("schema", "-s"),
      database: variable(setting("database-url-var", "-d") ?? "DATABASE_URL") ?? urlOf("pg", config, root),
    };
  },
};
