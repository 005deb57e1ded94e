import type { Backend } from "../engine/backend.js";
import { WouldBlock } from "../errors.js";
import type { History } from "../history/history.js";
import { mayRepeat } from "../plan/repeatable.js";
import type { RunRequest } from "../run/run-request.js";
import type { Catalog } from "../sources/catalog.js";

/**
 * Throws `WouldBlock` unless everything that the request could run is SQL that the backend knows to be quick. It loads
 * no code, so the caller can begin again in another thread without running anything twice.
 */
export async function refuseToBlock(
  backend: Backend,
  { migrations, hooks, application }: Catalog,
  { applied }: History,
  { command, revision, demoData }: RunRequest,
): Promise<void> {
  if (command !== "apply" || revision !== undefined || demoData !== undefined) throw new WouldBlock();
  const due = migrations.filter((migration) => !applied.has(migration.id) || mayRepeat(migration));
  const mayRun = [...due, ...(due.length > 0 ? hooks : []), ...application.drop, ...application.create];
  const texts = mayRun.map((migration) => (migration.format === "sql" ? migration.text() : undefined));
  if (texts.length === 0) return;
  if (!texts.every((text) => text !== undefined) || !(await backend.isQuick?.(texts))) throw new WouldBlock();
}
