import type { ParameterValue } from "../config/module.js";
import type { Store } from "./tables.js";

/** What a history knows of its project as a whole. Each member is a row, and holds JSON. */
export interface State {
  parameters?: Record<string, ParameterValue>;
  betaTesting?: boolean;
  /** The version that `baseline` recorded. It may lie before the first migration. */
  baseline?: string;
  /** "due": a run has dropped it and has yet to create it. "dropped": it was left so on purpose. */
  application?: "created" | "due" | "dropped";
}

export async function readState(store: Store): Promise<State> {
  if (!(await store.inspect()).has("state")) return {};
  const rows = await store.select(
    `SELECT name, content FROM ${store.name("state")} WHERE migration_table = ${store.literal(store.migrationTable)}`,
  );
  return Object.fromEntries(rows.map(({ name, content }) => [name, JSON.parse(String(content))]));
}

/** Changes only the members that are given, inside the caller's transaction. */
export async function saveState(store: Store, state: State): Promise<void> {
  for (const [name, value] of Object.entries(state).filter(([, it]) => it !== undefined)) {
    const key = { migration_table: store.migrationTable, name };
    await store.delete("state", key);
    await store.insert("state", { ...key, content: JSON.stringify(value) });
  }
}

export async function clearState(store: Store): Promise<void> {
  await store.delete("state", { migration_table: store.migrationTable });
}
