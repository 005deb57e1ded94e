import { engineFor } from "../config/engines.js";
import type { Settings } from "../config/settings.js";
import type { Backend } from "../engine/backend.js";
import { WouldBlock } from "../errors.js";
import type { History } from "../history/history.js";
import { mayRepeat } from "../plan/repeatable.js";
import { toolWithForeignKeys } from "../run/foreign-keys.js";
import type { RunRequest } from "../run/run-request.js";
import type { Project } from "../sources/project.js";

/** Throws `WouldBlock` if opening the database would start a server, which takes seconds, or load the user's backend. */
export function refuseToOpenTwice(settings: Settings): void {
  const target = settings.target();
  if ("handle" in target) return;
  const { scheme } = target.url;
  if (engineFor(scheme)?.isEmbeddedServer || settings.backendModule(scheme)) throw new WouldBlock();
}

/**
 * Throws `WouldBlock` unless everything that the request could run is SQL that the backend knows to be quick. It loads
 * no code, so the caller can begin again in another thread without running anything twice.
 */
export async function refuseToBlock(
  backend: Backend,
  { settings, catalog: { migrations, hooks, application } }: Project,
  { applied }: History,
  { command, revision, demoData }: RunRequest,
): Promise<void> {
  if (command !== "apply" || revision !== undefined || demoData !== undefined) throw new WouldBlock();
  const due = migrations.filter((migration) => !applied.has(migration.id) || mayRepeat(migration));
  const mayRun = [...due, ...(due.length > 0 ? hooks : []), ...application.drop, ...application.create];
  const texts = mayRun.map((migration) => (migration.format === "sql" ? migration.text() : undefined));
  if (texts.length === 0) return;
  const isQuick =
    texts.every((text) => text !== undefined) &&
    (await backend.isQuick?.([settings.onConnect ?? "", ...texts])) &&
    !(await toolWithForeignKeys(settings, backend));
  if (!isQuick) throw new WouldBlock();
}
