import type { History } from "../history/history.js";
import type { Migration } from "../migration.js";
import type { Action } from "./plan.js";

/** An action, once it is known what the baselines of its source mean for it. */
export interface SettledAction extends Action {
  /** The migrations that enter the history with this baseline, and do not run. */
  covers?: Migration[];
  /** Set for a baseline whose work the migrations before it do. Only the history changes. */
  isRedundant?: boolean;
}

/**
 * Decides which way a plan takes past each baseline, which is a file that builds all that the files before it build. A
 * database that has nothing of a source starts at the last baseline in the plan. Any other database runs those files.
 */
export async function settleBaselines(
  actions: readonly Action[],
  migrations: readonly Migration[],
  { applied, partial }: History,
): Promise<SettledAction[]> {
  let settled: SettledAction[] = [...actions];
  for (const action of actions.toReversed()) {
    const { id, migration, operation } = action;
    if (migration?.format !== "sql" || (operation !== "apply" && operation !== "rollback")) continue;
    if (!(await migration.load()).isBaseline || !settled.includes(action)) continue;
    const own = migrations.filter(({ source }) => source === migration.source);
    const earlier = own.slice(0, own.indexOf(migration));
    const hasBegun = own.some((it) => applied.has(it.id) || (it !== migration && partial.has(it.id)));
    const starts = operation === "apply" && !hasBegun;
    const before = starts ? settled.slice(0, settled.indexOf(action)) : [];
    const covers = before.flatMap((it) => (it.migration && earlier.includes(it.migration) ? it.migration : []));
    const isRedundant = !starts && earlier.length > 0 && !partial.has(id);
    settled = settled
      .filter((it) => !covers.some((covered) => covered === it.migration))
      .map((it) => (it === action ? { ...action, covers, isRedundant } : it));
  }
  return settled;
}
