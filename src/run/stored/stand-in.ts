import { MigrateError } from "../../errors.js";
import type { StoredRollback, StoredSql } from "../../history/stored-rollbacks.js";
import type { Client, Content, Migration } from "../../migration.js";
import type { Project } from "../../sources/project.js";
import { tokenReader } from "../../sources/sql/as-written.js";
import { clientScripts } from "../../sources/sql/client-script.js";
import type { NamedText } from "../../text/position.js";
import type { Statement } from "../../text/sql/split.js";

const NOTHING: StoredSql = { statements: [], directives: {} };

const REASONS = {
  code: "is written in code, and only SQL rollbacks are stored in the database",
  unreadable: "had a rollback that could not be read when it was applied",
  "too large": "has a rollback that was too large to store",
};

/** Returns the SQL that undoes a migration without its file, if there is any. */
export function sqlOf(stored: StoredRollback | undefined): StoredSql | undefined {
  if (typeof stored?.sql === "object") return stored.sql;
  return stored?.didNothing ? NOTHING : undefined;
}

/** Says why a migration for which `sqlOf` gives nothing has no stored rollback. `format` is the history's. */
export function whyNotStored(id: string, stored: StoredRollback | undefined, format: string | undefined): string {
  if (typeof stored?.sql === "string") return `${id} ${REASONS[stored.sql]}.`;
  if (format !== undefined && format !== "sql") return `${id} ${REASONS.code}.`;
  return `${id} has no stored rollback: it was only marked, or an older release or another tool applied it, or an account lacks the rights on _migrate_state and _yoyo_log.`;
}

/** Makes a migration that has nothing but a stored rollback, to run in the place of the file. */
export function standIn({ settings, ids }: Project, id: string, stored: StoredRollback, sql: StoredSql): Migration {
  const name = `the stored rollback of ${stored.name}`;
  const undeclared = sql.parameters?.find((used) => !settings.declaredParameters.some((it) => it.name === used));
  if (undeclared !== undefined) {
    const message = `The stored rollback of ${id} uses the parameter ${undeclared}, which the config no longer declares.`;
    throw new MigrateError("BAD_PARAMETER", `${message} Declare the parameter in the config again.`, { migration: id });
  }
  const { source, statements } = laidOut(name, sql);
  const { fill } = clientScripts({ folder: settings.root, variablesFor: () => ({}) });
  // The statements stay split as they were, since the text lacks the DELIMITER lines of the file.
  const client: Client = {
    split: ({ text }) => (text === "" ? [] : statements),
    fill: sql.variables ? fill : (statement) => statement,
  };
  const content: Content = {
    depends: [],
    directives: sql.directives,
    warnings: [],
    body: {
      type: "sql",
      file: { name, text: "" },
      rollbackFile: () => ({ ...source, directives: {} }),
      client,
      placeholders: sql.placeholders && tokenReader(sql.placeholders),
      describesRun: sql.placeholders?.tool === "flyway",
    },
  };
  const storedFor = ids.includes(id) ? "file" : "missing";
  const slots = sql.slots ?? "declared";
  return {
    id,
    format: "sql",
    source: "history",
    name,
    slots,
    storedFor,
    text: () => undefined,
    load: async () => content,
  };
}

/** Writes the statements one below the other, so that an error can show its place. */
function laidOut(name: string, sql: StoredSql): { source: NamedText; statements: Statement[] } {
  const source = { name, text: "" };
  const statements = sql.statements.map((stored) => {
    const offset = source.text.length;
    source.text += `${stored.text};\n${stored.input === undefined ? "" : `${stored.input}\\.\n`}`;
    return { ...stored, source, offset, section: undefined, origin: undefined };
  });
  return { source, statements };
}
