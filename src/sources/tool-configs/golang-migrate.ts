import { takeParameter, urlOfGoDsn, withAbsolutePath } from "./connection.js";
import type { ToolConfig } from "./tool-config.js";

/** golang-migrate has no config file. Its settings are parameters of the URL. */
export const golangMigrate: ToolConfig = {
  tool: "golang-migrate",
  files: [],
  folders: ["migrations", "db/migrations", "db/migration"],
  read({ variable }) {
    const written = variable("DATABASE_URL");
    if (written === undefined) return {};
    const { url, value } = takeParameter(urlOfGoDsn(written), "x-migrations-table");
    return { database: withAbsolutePath(url), table: value };
  },
};
