import { readdirSync } from "node:fs";
import { basename, resolve } from "node:path";
import { Option } from "commander";
import { init, MigrateError } from "../../index.js";
import { printable, shellWord, shortPath } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { targetFlags } from "../flags.js";
import { print, printJson, printWarning } from "../output.js";
import { launcher } from "../suggestions.js";

export const initCommand: CliCommand = {
  name: "init",
  operands: "[folder]",
  summary: "start a project: write the settings file yoyo.ini, and make the folder for migrations",
  flags: [
    new Option("-m, --migrations-location <folder>", "the same as the operand (default: migrations)"),
    new Option("--database-env-key <name>", "the variable that will hold the URL, or a URL with {VARIABLE} slots"),
    ...targetFlags,
  ],
  async run({ migrationsLocation, database, databaseEnvKey, schema, migrationTable, config, json }, [folder]) {
    if (folder && migrationsLocation) throw new MigrateError("USAGE", "Name the folder for migrations only once.");
    const result = await init({
      source: folder ?? migrationsLocation,
      database,
      databaseEnvKey,
      schema,
      migrationTable,
      config,
    });
    if (json) printJson(result);
    else for (const line of describe(result)) print(line);
    const { gitignore, hasPassword } = result;
    if (hasPassword) {
      printWarning(
        `${shown(result.config)} holds a password, so do not commit the file as it is. Delete its line "database", and set DATABASE_URL in the environment or in a .env file that git ignores.`,
      );
    }
    if (gitignore?.obstacle) {
      const { line, path, obstacle } = gitignore;
      printWarning(
        `To keep SQLite's lock file out of git, add the line ${line} to ${shown(path)} yourself. The file was not changed: ${obstacle}.`,
      );
    }
    return 0;
  },
};

const shown = (path: string): string => printable(shortPath(path));

function describe({ config, source, gitignore }: Awaited<ReturnType<typeof init>>): string[] {
  const lines = [`Created ${shown(config)}, which holds the project's settings. Migrations go in ${shown(source)}/.`];
  if (basename(config) === "yoyo.ini")
    lines.push(
      "The file is named after yoyo, a migration tool for Python, so that both tools can work on one project.",
    );
  if (gitignore && !gitignore.obstacle)
    lines.push(`Added ${gitignore.line} to ${shown(gitignore.path)}, to keep SQLite's lock file out of git.`);
  const isEmpty = readdirSync(source).every((name) => name.startsWith("."));
  const flag = config === resolve("yoyo.ini") ? "" : ` --config ${shellWord(shortPath(config))}`;
  return [...lines, `Next: ${launcher()}migrate ${isEmpty ? 'new -m "Create the first table"' : "history"}${flag}`];
}
