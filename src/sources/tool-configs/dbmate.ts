import { withAbsolutePath } from "./connection.js";
import { flagIn, scriptWith } from "./scripts.js";
import { listOf, type ToolConfig } from "./tool-config.js";

/** dbmate has no config file. It is set up by variables, or by the flags in a script of package.json. */
export const dbmate: ToolConfig = {
  tool: "dbmate",
  files: ["package.json", ".env"],
  shows: (text, name) => (name === ".env" ? /^(export )?DBMATE_/m : /["\s]dbmate["\s]/).test(text),
  folders: ["db/migrations"],
  async read({ name, load, variable }) {
    const script = name === "package.json" ? scriptWith(await load(), "dbmate") : "";
    const url = flagIn(script, "-u", "--url") ?? variable(flagIn(script, "-e", "--env") ?? "DATABASE_URL");
    return {
      folders: listOf(flagIn(script, "-d", "--migrations-dir") ?? variable("DBMATE_MIGRATIONS_DIR")?.split(",")),
      table: flagIn(script, "--migrations-table") ?? variable("DBMATE_MIGRATIONS_TABLE"),
      database: withAbsolutePath(url),
    };
  },
};
