import { urlOf, withAbsolutePath } from "./connection.js";
import { dataOf, listOf, type ToolConfig } from "./tool-config.js";

export const diesel: ToolConfig = {
  tool: "diesel",
  files: ["diesel.toml"],
  folders: ["migrations"],
  async read({ root, load, variable }) {
    const url = withAbsolutePath(variable("DATABASE_URL"));
    return {
      folders: listOf(variable("MIGRATION_DIRECTORY") ?? dataOf((await load()).migrations_directory).dir),
      // To Diesel, whatever is no URL is the path of a SQLite file.
      database: urlOf("sqlite", url, root),
    };
  },
};
