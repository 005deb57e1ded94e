import type { StoredHistory } from "../../history/read.js";
import type { Project } from "../../sources/project.js";
import { mayBeSquash, membersOf } from "../../sources/sql/squashed.js";
import { parseVersion } from "../../text/version.js";

/**
 * Divides the ids in a history into this project's and the others. Several projects can share one history, which does
 * not say whose a row is. So a row is this project's if it has a file here, or is of a version in the module's table.
 */
export async function divideHistory(
  { catalog, ids }: Project,
  { applied, partial, mirror }: StoredHistory,
): Promise<{ own: string[]; others: string[] }> {
  const squashed = await Promise.all(catalog.migrations.filter(mayBeSquash).map(membersOf));
  const known = new Set([...ids, ...squashed.flat().map(({ id }) => id)]);
  const versions = new Set<string | undefined>(mirror?.versions.map(({ version }) => version));
  const isOwn = (id: string): boolean =>
    known.has(id) || (id.includes("/") && versions.has(parseVersion(id.slice(0, id.indexOf("/")))));
  const recorded = [...new Set([...applied.keys(), ...partial.keys()])];
  return { own: recorded.filter(isOwn), others: recorded.filter((id) => !isOwn(id)) };
}
