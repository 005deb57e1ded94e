import { MigrateError } from "../../errors.js";
import { readStoredRollbacks, type StoredRollback } from "../../history/stored-rollbacks.js";
import type { Migration } from "../../migration.js";
import type { Action } from "../../plan/plan.js";
import { isChanged } from "../../plan/status.js";
import type { OpenDatabase } from "../locked-database.js";
import type { RunRequest } from "../run-request.js";
import { checksumsOf, forwardTexts, rollbackSql } from "./capture.js";
import { sqlOf, standIn, whyNotStored } from "./stand-in.js";

/**
 * Gives each rollback among the actions the migration that undoes it: the file, or a stand-in with the stored rollback.
 * A `rollback` that asks for the stored ones gets them. `develop` and `reapply` get one where the forward part was edited.
 */
export async function withStoredRollbacks(
  database: OpenDatabase,
  request: RunRequest,
  actions: readonly Action[],
): Promise<Action[]> {
  const { tables, history } = database;
  const ids = actions.filter(({ operation }) => operation === "rollback").map(({ id }) => id);
  const all = await readStoredRollbacks(tables, history, ids);
  const chosen: Action[] = [];
  for (const action of actions) {
    const { id, operation, migration } = action;
    if (operation !== "rollback" || !migration) {
      chosen.push(action);
      continue;
    }
    const stored = await fitting(migration, all.get(id));
    const sql = sqlOf(stored);
    if (request.stored && !sql)
      throw new MigrateError("MISSING_MIGRATION", whyNotStored(id, stored, history.applied.get(id)?.format));
    const usesStored = stored && sql && (request.stored || (await needsStored(database, migration, stored)));
    const undoer = usesStored ? standIn(database, id, stored, sql) : undefined;
    chosen.push({ ...action, undoer, didNothing: stored?.didNothing });
  }
  return chosen;
}

/** Says whether a migration's stored rollback would run other statements than the file's. */
export async function differsFromStored(database: OpenDatabase, migration: Migration): Promise<boolean> {
  const all = await readStoredRollbacks(database.tables, database.history, [migration.id]);
  const stored = sqlOf(await fitting(migration, all.get(migration.id)));
  return (
    !!stored?.statements.length && JSON.stringify(stored) !== JSON.stringify(await rollbackSql(database, migration))
  );
}

/** A squash has the id of its last migration, so what is stored under that id may undo more or less than the file. */
async function fitting(migration: Migration, stored: StoredRollback | undefined): Promise<StoredRollback | undefined> {
  const { squashes = [] } = await migration.load();
  return String(squashes.slice(0, -1)) === String(stored?.squashed ?? []) ? stored : undefined;
}

async function needsStored(database: OpenDatabase, migration: Migration, stored: StoredRollback): Promise<boolean> {
  const { body } = await migration.load();
  // A squash may have reworded its members, which is no edit.
  if (body.type === "sql" && body.member) return false;
  const forward = checksumsOf(await forwardTexts(migration, database.tables.backend.dialect));
  if (stored.didNothing)
    return (
      forward?.all !== stored.forward?.all ||
      (!forward && isChanged(migration, database.history.applied.get(migration.id)))
    );
  // A migration that had no rollback when it was applied can only be undone by the one that was written since.
  if (forward?.all === stored.forward?.all || sqlOf(stored)?.statements.length === 0) return false;
  // Of two equal texts the file's is better, since an error then points into the file.
  return JSON.stringify(stored.sql) !== JSON.stringify(await rollbackSql(database, migration));
}
