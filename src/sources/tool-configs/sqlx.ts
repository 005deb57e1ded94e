import { withAbsolutePath } from "./connection.js";
import { dataOf, listOf, type ToolConfig, textOf } from "./tool-config.js";

export const sqlx: ToolConfig = {
  tool: "sqlx",
  files: ["sqlx.toml", "Cargo.toml"],
  shows: (text, name) => name === "sqlx.toml" || /^\s*(sqlx\b|\[.*dependencies\.sqlx\])/m.test(text),
  folders: ["migrations"],
  async read({ name, load, variable }) {
    const { common, migrate } = name === "sqlx.toml" ? await load() : dataOf(undefined);
    return {
      folders: listOf(dataOf(migrate)["migrations-dir"]),
      table: textOf(dataOf(migrate)["table-name"]),
      database: withAbsolutePath(variable(textOf(dataOf(common)["database-url-var"]) ?? "DATABASE_URL")),
    };
  },
};
