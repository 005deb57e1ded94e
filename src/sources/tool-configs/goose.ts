import { resolve } from "node:path";
import { fileUrl, schemeOf, urlOfGoDsn } from "./connection.js";
import { listOf, type ToolConfig } from "./tool-config.js";

/** goose has no config file. It is set up by variables, which it also reads from .env. */
export const goose: ToolConfig = {
  tool: "goose",
  files: [".env"],
  shows: (text) => /^(export )?GOOSE_/m.test(text),
  folders: ["migrations", "db/migrations", "sql/schema"],
  read({ root, variable }) {
    const written = variable("GOOSE_DBSTRING");
    const isPath = written && schemeOf(variable("GOOSE_DRIVER")) === "sqlite" && !written.startsWith("file:");
    return {
      folders: listOf(variable("GOOSE_MIGRATION_DIR")),
      table: variable("GOOSE_TABLE"),
      database: isPath
        ? fileUrl(resolve(root, written.replace(/\?.*/, "")))
        : written
          ? urlOfGoDsn(written)
          : variable("DATABASE_URL"),
    };
  },
};
