import type { ParameterValue } from "../config/module.js";
import type { HistoryTables } from "./tables.js";

/** What a history knows of its project as a whole. Each member is a row, and holds JSON. */
export interface ModuleState {
  parameters?: Record<string, ParameterValue>;
  /** The steps that have changed a parameter, and that a rollback must therefore undo. */
  parameterChanges?: { migration: string; name: string; to: ParameterValue }[];
  betaTesting?: boolean;
  /** The version that `baseline` recorded, which may lie before the first migration. */
  baseline?: string;
  /**
   * The state of the application. With "due", a run has dropped the application and has yet to create it. With
   * "dropped", it was left so on purpose.
   */
  application?: "created" | "due" | "dropped";
}

export async function readModuleState(tables: HistoryTables): Promise<ModuleState> {
  if (!(await tables.inspect()).has("state")) return {};
  // A name with a colon is that of a stored rollback. Those can be many and long.
  const rows = await tables.select(
    `SELECT name, content FROM ${tables.name("state")}
     WHERE migration_table = ${tables.literal(tables.migrationTable)} AND name NOT LIKE '%:%'`,
  );
  return Object.fromEntries(rows.map(({ name, content }) => [name, JSON.parse(String(content))]));
}

/** Saves the members of the state that are given, inside the caller's transaction, and leaves the others alone. */
export async function saveModuleState(tables: HistoryTables, state: ModuleState): Promise<void> {
  for (const [name, value] of Object.entries(state).filter(([, it]) => it !== undefined)) {
    const key = { migration_table: tables.migrationTable, name };
    await tables.delete("state", key);
    await tables.insert("state", { ...key, content: JSON.stringify(value) });
  }
}

export async function clearModuleState(tables: HistoryTables): Promise<void> {
  await tables.delete("state", { migration_table: tables.migrationTable });
}
