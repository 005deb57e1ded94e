import { MigrateError } from "../errors.js";
import type { InlineMigration, Migration } from "../migration.js";
import { normalise } from "../text/decode.js";
import { readModule } from "./code/read-module.js";
import { readSql } from "./sql/read-sql.js";

// The width of the id column in yoyo's tables.
const MAX_ID_LENGTH = 255;

export function inlineMigration(value: InlineMigration, index: number): Migration {
  const source = "migrations";
  const id: unknown = value?.id;
  if (typeof id !== "string" || id === "" || id.length > MAX_ID_LENGTH || id.includes("\0")) {
    throw new MigrateError("BAD_MIGRATION", `${source}[${index}] needs an id of 1 to ${MAX_ID_LENGTH} characters.`);
  }
  const name = `${source}[${index}] (${id})`;
  if (!("sql" in value) || "apply" in value || "steps" in value) {
    if ("repeatable" in value && value.repeatable)
      throw new MigrateError(
        "BAD_MIGRATION",
        `${name} cannot be repeatable, because a change in its code cannot be detected. An inline migration is repeatable only if it is given as sql.`,
      );
    return { id, format: "js", source, name, text: () => undefined, load: async () => readModule(name, value) };
  }
  const { sql, rollback, id: _, ...others } = value;
  if (typeof sql !== "string" || typeof (rollback ?? "") !== "string" || Object.keys(others).length > 0) {
    const problem =
      "sql and rollback must be strings of SQL, and the only other property allowed is id. Put other settings in the SQL's header comments, or use apply instead of sql.";
    throw new MigrateError("BAD_MIGRATION", `${name}: ${problem}`);
  }
  const text = normalise(sql);
  const readRollback = () =>
    rollback === undefined ? undefined : { name: `${name} rollback`, text: normalise(rollback) };
  return { id, format: "sql", source, name, text: () => text, load: async () => readSql({ name, text }, readRollback) };
}
