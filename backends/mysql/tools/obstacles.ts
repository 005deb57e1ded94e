import type { Backend } from "../../../src/engine/backend.js";
import { DatabaseError, MigrateError, reasonOf } from "../../../src/errors.js";
import { printable } from "../../../src/text/phrases.js";
import { dialect } from "../dialect.js";
import { isRoutine } from "./definitions.js";
import { grantStatement, missingPrivileges } from "./grants.js";
import type { StoredObject } from "./inventory.js";
import { sidePrefix, sidesOf } from "./sides.js";
import type { TargetDatabase } from "./target.js";

const { quoteName, quoteText } = dialect;

const TO_MOVE_TABLES = ["SELECT", "INSERT", "CREATE", "DROP", "ALTER"];
/** Without these, the server would hide objects that the restore has to replace. */
const TO_SEE_ALL = ["TRIGGER", "EVENT", "ALTER ROUTINE"];

export function refusal(problem: string): MigrateError {
  return new MigrateError("UNSUPPORTED", problem);
}

/** Throws unless the user has all these privileges on the database. */
export async function requirePrivileges(
  backend: Backend,
  target: TargetDatabase,
  wanted: readonly string[],
): Promise<void> {
  const missing = await missingPrivileges(backend, target, target.name, wanted);
  if (missing.length === 0) return;
  const grant = grantStatement(target, missing, target.name);
  throw refusal(
    `${target.account} lacks privileges that the restore needs. An administrator can grant them with:\n  ${grant}`,
  );
}

/** Lists the privileges on the database that it takes to exchange these objects, and to undo that. */
export function privilegesToExchange(objects: readonly StoredObject[]): string[] {
  const forKinds = objects.flatMap((it) =>
    isRoutine(it) ? "CREATE ROUTINE" : it.kind === "VIEW" ? "CREATE VIEW" : [],
  );
  return [...TO_MOVE_TABLES, ...TO_SEE_ALL, ...forKinds];
}

export async function requireSideDatabases(backend: Backend, target: TargetDatabase): Promise<void> {
  const missing = await missingPrivileges(backend, target, sidesOf(target).incoming, TO_MOVE_TABLES);
  if (missing.length === 0) return;
  const problem = `A restore loads the dump into a temporary side database before it replaces anything, and ${target.account} may not use such a database.`;
  const grant = grantStatement(target, ["ALL"], sidePrefix(target), "prefix");
  throw refusal(`${problem} Restore into an empty database, or have an administrator run:\n  ${grant}`);
}

/**
 * The server lists only the foreign keys of tables that the user may see. But it refuses to change the engine of a table
 * that has any part in a foreign key before it finds that ALGORITHM = INPLACE rules the change out.
 */
async function hasForeignKey(backend: Backend, table: string): Promise<boolean> {
  return backend.query(`ALTER TABLE ${quoteName(table)} ENGINE = MyISAM, ALGORITHM = INPLACE`).then(
    () => false,
    (error: unknown) => {
      if (reasonOf(error) || !(error instanceof DatabaseError)) throw error;
      return /^ER_(ROW_IS_REFERENCED|FK_CANNOT_CHANGE_ENGINE)/.test(error.engineCode ?? "");
    },
  );
}

/**
 * Throws if a foreign key in another database refers to a table that the restore replaces. A foreign key follows a
 * table that is renamed, so it would stay with the old table.
 */
export async function refuseOutsideForeignKeys(backend: Backend, target: TargetDatabase): Promise<void> {
  const { name, foldsCase } = target;
  const isOurs = (schema: unknown): boolean =>
    foldsCase ? String(schema).toLowerCase() === name.toLowerCase() : schema === name;
  const advice = "Drop that foreign key first, and create it again after the restore.";
  const { rows: keys } = await backend.query(
    `SELECT constraint_name AS name, table_schema AS db, table_name AS child,
       referenced_table_schema AS parentdb, referenced_table_name AS parent
     FROM information_schema.key_column_usage
     WHERE referenced_table_name IS NOT NULL AND ${quoteText(name)} IN (table_schema, referenced_table_schema)`,
  );
  const { rows: tables } = await backend.query(
    `SELECT table_name AS name FROM information_schema.tables
     WHERE table_schema = DATABASE() AND engine = 'InnoDB' AND table_type <> 'SEQUENCE'`,
  );
  const seesAll = (await missingPrivileges(backend, target, undefined, ["SELECT"])).length === 0;
  for (const table of tables.map((it) => String(it.name))) {
    const incoming = keys.filter(({ parentdb, parent }) => isOurs(parentdb) && parent === table);
    const outside = incoming.find(({ db }) => !isOurs(db));
    if (outside) {
      const key = `The foreign key ${outside.name} of ${outside.db}.${outside.child}`;
      throw refusal(printable(`${key} refers to the table ${table}, which the restore replaces. ${advice}`));
    }
    const hasKnownKeys = incoming.length > 0 || keys.some(({ db, child }) => isOurs(db) && child === table);
    if (!seesAll && !hasKnownKeys && (await hasForeignKey(backend, table))) {
      const key = `A foreign key in a database that ${target.account} cannot see`;
      throw refusal(printable(`${key} refers to the table ${table}, which the restore replaces. ${advice}`));
    }
  }
}
