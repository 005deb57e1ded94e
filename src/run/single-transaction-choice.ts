import { MigrateError } from "../errors.js";
import type { History } from "../history/history.js";
import type { OpenDatabase } from "./locked-database.js";
import type { PreparedPlan } from "./prepared-plan.js";
import type { RunRequest } from "./run-request.js";
import { obstacleTo } from "./single-transaction.js";

/** Says whether a run is to be one transaction. Throws if it is to be one, and cannot. */
export function isSingleTransaction(
  { settings, conventions, tables }: OpenDatabase,
  request: RunRequest,
  { actions, surroundings, history }: Pick<PreparedPlan, "actions" | "surroundings"> & { history: History },
): boolean {
  const { dialect } = tables.backend;
  const scripts = actions.flatMap(({ script }) => script ?? []);
  const byConvention = { all: true, goals: request.goal !== undefined, none: false }[conventions.singleTransaction];
  const byDefault = settings.singleTransaction || (byConvention && dialect.transactionalDdl);
  if (scripts.length === 0 || !(request.singleTransaction ?? byDefault)) return false;

  const { drop = [], create = [], mayNotFit = false } = surroundings ?? {};
  const partial = actions.find(({ id }) => history.partial.has(id));
  const obstacle =
    obstacleTo([...drop, ...scripts, ...(mayNotFit ? [] : create)], dialect) ??
    (partial && `${partial.id} stopped part-way in an earlier run.`);
  if (!obstacle) return true;
  const advice = "To commit each migration by itself, pass --no-single-transaction.";
  throw new MigrateError(
    "UNSUPPORTED",
    `The run cannot be one transaction: ${obstacle} Nothing was changed.\n${advice}`,
  );
}
