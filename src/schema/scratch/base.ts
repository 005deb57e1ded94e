import type { Settings } from "../../config/settings.js";
import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { readSql } from "../../sources/sql/read-sql.js";
import { readText } from "../../text/decode.js";
import { shortPath } from "../../text/phrases.js";

/** Reads the files of the setting `scratch_base`, as migrations that every scratch database runs first. */
export function readScratchBase({ scratchBase }: Settings): Migration[] {
  return scratchBase().map((path) => sqlOnScratch(shortPath(path), readText(path, "migration")));
}

/** Makes a migration of SQL that is only ever run on scratch databases. */
export function sqlOnScratch(name: string, text: string): Migration {
  const content = readSql({ name, text }, () => undefined);
  return { id: name, format: "sql", source: "scratch", name, text: () => text, load: async () => content };
}

/** Throws a failure of the base as a fault of the config, so that no migration is blamed for it. */
export function blameBase(error: unknown): never {
  if (!(error instanceof MigrateError) || error.code !== "MIGRATION_FAILED") throw error;
  const message = `The SQL from the setting scratch_base failed on a scratch database.\n${error.message}`;
  throw new MigrateError("BAD_CONFIG", message, { cause: error });
}

/** Adds to a migration's failure where it happened, and what that database began with. */
export function onScratchDatabase(failure: string, { scratchBase }: Settings): string {
  const base = scratchBase().map(shortPath).join(", ");
  const start = base
    ? `began with ${base} (the setting scratch_base).`
    : "began empty.\nIf the migrations begin on an existing schema, name a file with that schema's SQL in the setting scratch_base.";
  return `${failure}\nThe migration ran on a temporary scratch database, which ${start}`;
}

/** Throws a migration's failure with the words of `onScratchDatabase`, and any other error as it is. */
export function failOnScratchDatabase(error: unknown, settings: Settings): never {
  if (!(error instanceof MigrateError) || error.code !== "MIGRATION_FAILED") throw error;
  const { code, message, cause, migration } = error;
  throw new MigrateError(code, onScratchDatabase(message, settings), { cause, migration });
}
