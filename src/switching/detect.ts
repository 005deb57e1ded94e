import type { Project } from "../api/project.js";
import { MigrateError } from "../errors.js";
import type { History } from "../history/history.js";
import { countLogEntries } from "../history/log.js";
import type { Store } from "../history/tables.js";
import { sha256 } from "../text/checksum.js";
import { findHistories } from "./find.js";

/** Stops a first run from doing again what another tool has done. With a history of ours it asks nothing. */
export async function refuseForeignHistory(
  store: Store,
  { applied, partial }: History,
  project: Project,
): Promise<void> {
  if (applied.size + partial.size > 0 || project.settings.ignoreForeignHistory) return;
  const found = (await findHistories(store)).filter(
    ({ history }) => history.applied.length > 0 || history.implies || history.failed !== undefined,
  );
  if (found.length === 0 || (await hasBegun(store, project.ids))) return;
  const message = [
    `This database has the history of ${found.map(({ tool, table }) => `${tool} in ${table}`).join(" and of ")}, and none of ours. Nothing was changed.`,
    ...found.map(({ tool }) => `To take it over, run: migrate import --from ${tool}`),
    "If it is not about these migrations, pass --ignore-foreign-history.",
  ];
  throw new MigrateError("FOREIGN_HISTORY", message.join("\n"));
}

/** A history that was rolled back to nothing is still ours, and so is one that another run has just begun. */
async function hasBegun(store: Store, ids: readonly string[]): Promise<boolean> {
  if (!(await store.inspect()).has("log")) return false;
  const logged = await countLogEntries(store);
  return ids.some((id) => logged.has(sha256(id)));
}
