import { MigrateError } from "../errors.js";
import type { History } from "../history/history.js";
import { countLogEntries } from "../history/log.js";
import type { Store } from "../history/tables.js";
import type { Context } from "../run/context.js";
import { sha256 } from "../text/checksum.js";
import type { Found } from "./find.js";

type Subject = Context & { ids: readonly string[] };

/** Stops a first run from doing again what another tool has done. */
export async function refuseForeignHistory(store: Store, history: History, project: Subject): Promise<void> {
  const found = await notTakenOver(store, history, project);
  if (found.length === 0) return;
  const message = [
    `${describe(found)} Nothing was changed.`,
    ...found.map(advise),
    "If it is not about these migrations, pass --ignore-foreign-history.",
  ];
  throw new MigrateError("FOREIGN_HISTORY", message.join("\n"));
}

/** Says why migrations that another tool has applied are shown as unapplied. */
export async function warnOfForeignHistory(store: Store, history: History, project: Subject): Promise<void> {
  const found = await notTakenOver(store, history, project).catch((error: unknown) => {
    // A user who may read only our tables still gets the history.
    if (error instanceof MigrateError && error.code === "DATABASE_ERROR") return [];
    throw error;
  });
  if (found[0]) project.emit({ type: "warning", message: `${describe(found)} ${advise(found[0])}` });
}

/** With a history of ours it asks the database nothing. */
async function notTakenOver(store: Store, { applied, partial }: History, { settings, ids }: Subject): Promise<Found[]> {
  if (applied.size + partial.size > 0 || settings.ignoreForeignHistory) return [];
  const { findHistories } = await import("./find.js");
  const found = (await findHistories(store)).filter(
    ({ history }) => history.applied.length > 0 || history.implies || history.failed !== undefined,
  );
  return found.length === 0 || (await hasBegun(store, ids)) ? [] : found;
}

function describe(found: readonly Found[]): string {
  const places = found.map(({ tool, table }) => `${tool} in ${table}`);
  return `This database has the history of ${places.join(" and of ")}, and none of ours.`;
}

function advise({ tool }: Found): string {
  return `To take it over, run: migrate import --from ${tool}`;
}

/** A history that was rolled back to nothing is still ours, and so is one that another run has just begun. */
async function hasBegun(store: Store, ids: readonly string[]): Promise<boolean> {
  if (!(await store.inspect()).has("log")) return false;
  const logged = await countLogEntries(store);
  return ids.some((id) => logged.has(sha256(id)));
}
