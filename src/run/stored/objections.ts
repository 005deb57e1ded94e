import { basename } from "node:path";
import type { History } from "../../history/history.js";
import type { StoredRollback } from "../../history/stored-rollbacks.js";
import type { Migration } from "../../migration.js";
import type { Graph } from "../../plan/graph.js";
import { isChanged } from "../../plan/status.js";
import { sourceFolders } from "../../sources/catalog.js";
import { checksumOf } from "../../text/checksum.js";
import { shellWord, shortPath } from "../../text/phrases.js";
import type { OpenDatabase } from "../locked-database.js";
import { checksumsOf, forwardTexts, likenessOf } from "./capture.js";
import { sqlOf, whyNotStored } from "./stand-in.js";

const SEARCH_DEPTH = 4;

/** Says why a migration without a file must not be undone. `isNamed` means that the user gave its exact id. */
type Objector = (id: string, isNamed: boolean) => string | undefined;

/**
 * Makes the judge of migrations that have no file. A file may be absent though its migration is still wanted: it was
 * renamed, merged into another or moved, or the sources are the wrong ones. To undo such a migration would lose data.
 */
export async function objector(
  database: OpenDatabase,
  graph: Graph,
  history: History,
  rollbacks: ReadonlyMap<string, StoredRollback>,
): Promise<Objector> {
  const { catalog, settings, tables } = database;
  /** The files by the checksum of their text, and by that of their forward statements. */
  const twins = new Map<string | undefined, Migration>();
  const byStatement = new Map<string | undefined, Migration>();
  for (const { migration } of graph.nodes) {
    const texts = await forwardTexts(migration, tables.backend.dialect);
    for (const checksum of [checksumOf(migration.text() ?? "\0"), checksumsOf(texts)?.all ?? ""])
      twins.set(checksum, migration);
    for (const text of texts ?? []) byStatement.set(likenessOf(text), migration);
  }
  const { globSync } = await import("tinyglobby");
  const nested = (await sourceFolders(settings)).flatMap((cwd) =>
    globSync("*/**", { cwd, absolute: true, deep: SEARCH_DEPTH, ignore: "**/node_modules" }),
  );
  const positionOf = (id: string): number => history.applied.get(id)?.position ?? 0;
  const notRun = graph.nodes.filter(({ id }) => history.applied.has(id) && !rollbacks.has(id));

  /** Gives a reason to think that the migration is still wanted, which the user may know to be wrong. */
  function doubtAbout(id: string, { first, forward, name }: StoredRollback): string | undefined {
    const holder = byStatement.get(forward?.longest);
    if (holder)
      return `${holder.name} contains a statement from ${id}, so that migration may have been renamed or merged into that file.`;
    // In some layouts the id is the name of a folder, and every migration's file has the same name.
    const ending = `/${name.includes(id) ? name : `${id}/${name}`}`;
    const moved =
      nested.find((path) => path.endsWith(ending)) ?? catalog.unread.find((it) => basename(it).startsWith(`${id}.`));
    if (moved) return `${shortPath(moved)} is not read as a migration, and may be the file of ${id}.`;
    const successor = notRun.find((other) => positionOf(other.id) > positionOf(id));
    if (successor)
      return `${successor.id} may have been marked in place of ${id}: it is newer, and has no stored rollback.`;
    const anchor = graph.byId.get(first)?.migration;
    // A migration that is applied and not in the resolved history is a member of a squash.
    if (!anchor && (history.applied.has(first) || !database.history.applied.has(first))) {
      const subject =
        first === id
          ? `${id} was the first migration of its folder`
          : `${first}, the first migration of the folder of ${id}, has no file either`;
      return `${subject}, so the sources may be the wrong ones, or old files may have been merged or deleted.`;
    }
    if (anchor && isChanged(anchor, history.applied.get(first)))
      return `${anchor.name} has changed since it was applied, so ${id} may have been merged into that file.`;
    return undefined;
  }

  return (id, isNamed) => {
    const [record, stored] = [history.applied.get(id), rollbacks.get(id)];
    const forget = `migrate unmark --migration ${shellWord(id)}`;
    const twin = stored?.didNothing ? undefined : (twins.get(record?.checksum) ?? twins.get(stored?.forward?.all));
    if (twin) {
      const mark = history.applied.has(twin.id) ? [] : [`migrate mark --migration ${shellWord(twin.id)}`];
      return [`${id} seems to have been renamed to ${twin.name}. To record the rename, run:`, ...mark, forget].join(
        "\n    ",
      );
    }
    if (!record || !stored || !sqlOf(stored)) {
      const reason = record ? whyNotStored(id, stored, record.format) : `${id} was only partly applied.`;
      return `${reason} Restore the migration's file and roll it back, or undo the migration by hand and then run: ${forget}`;
    }
    const doubt = isNamed || stored.didNothing ? undefined : doubtAbout(id, stored);
    return (
      doubt && `${doubt} To undo the migration anyway, run: migrate rollback --missing --migration ${shellWord(id)}`
    );
  };
}
