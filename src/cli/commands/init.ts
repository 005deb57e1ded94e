import { readdirSync } from "node:fs";
import { Option } from "commander";
import { init, MigrateError } from "../../index.js";
import { printable, shortPath } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { targetFlags } from "../flags.js";
import { print, printJson } from "../output.js";

export const initCommand: CliCommand = {
  name: "init",
  operands: "[folder]",
  summary: "write a yoyo.ini and make the folder for migrations",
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
    else {
      const [file, source] = [result.config, result.source].map((path) => printable(shortPath(path)));
      const empty = readdirSync(result.source).every((name) => name.startsWith("."));
      const next = empty ? 'new -m "Create the first table"' : "history";
      print(`Created ${file}, for the migrations in ${source}/.\nNext: migrate ${next}`);
    }
    return 0;
  },
};
