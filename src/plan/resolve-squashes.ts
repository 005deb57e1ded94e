import { MigrateError } from "../errors.js";
import type { Applied, History } from "../history/history.js";
import type { Content, Migration } from "../migration.js";
import { mayBeSquash, membersOf } from "../sources/sql/squashed.js";
import { shortChecksum } from "../text/rewritten.js";
import { isOutdated, mayRepeat } from "./repeatable.js";
import { resolveBaselines } from "./resolve-baselines.js";

/** The migrations and the history, with each squash either whole in both or taken apart in both. */
export interface ResolvedMigrations {
  migrations: Migration[];
  history: History;
  /** The migrations that another tool applied as part of a squash, and so did not record. */
  implied: Migration[];
}

/**
 * Decides for each squash whether it counts as one migration or as its members. A history records only the members. If
 * it has all the members of a squash, or is empty, the squash stands for them under the id of the last. Otherwise the
 * members are planned one by one, as they were written, since a squash is verified only on an empty database and this
 * one may have rows. `isTakenApart` can ask for that for an applied squash too. The files that a baseline makes
 * unnecessary are left out first.
 */
export async function resolveSquashes(
  listed: readonly Migration[],
  stored: History,
  isTakenApart?: (squash: Migration) => Promise<boolean>,
): Promise<ResolvedMigrations> {
  const applied = new Map(stored.applied);
  const needed = resolveBaselines(listed, stored);
  if (!needed.some((it) => mayBeSquash(it) || (applied.has(it.id) && mayRepeat(it))))
    return { migrations: [...needed], implied: [], history: { applied, partial: stored.partial } };
  const holders = new Map(listed.map(({ id, name }) => [id, name]));
  const migrations: Migration[] = [];
  const implied: Migration[] = [];
  for (const migration of needed) {
    const content = mayBeSquash(migration) ? await migration.load() : undefined;
    const members = content?.squashes ?? [];
    const earlier = members.slice(0, -1);
    if (members.length > 0 && members.at(-1) !== migration.id) {
      throw new MigrateError(
        "BAD_MIGRATION",
        `${migration.name}: a squash must keep the id of its last migration, ${members.at(-1)}.`,
      );
    }
    for (const id of earlier) {
      const other = holders.get(id);
      if (other) {
        const message = `The migration "${id}" is both in ${other} and in the squash ${migration.name}. Remove one of the two.`;
        throw new MigrateError("DUPLICATE_ID", message, { migration: id });
      }
      holders.set(id, migration.name);
    }
    const unrecorded = new Set(content && implyMembers(content, applied));
    if (unrecorded.size > 0) implied.push(...(await membersOf(migration)).filter(({ id }) => unrecorded.has(id)));
    const present = members.filter((id) => applied.has(id)).length;
    const begunWhole = present === 0 && (stored.applied.size === 0 || stored.partial.has(migration.id));
    const appliedWhole = present === members.length && !(present > 1 && (await isTakenApart?.(migration)));
    const whole = (appliedWhole || begunWhole) && !earlier.some((id) => stored.partial.has(id));
    if (!whole) migrations.push(...(await membersOf(migration)));
    else {
      migrations.push(migration);
      // A member that was edited after it was applied makes the squash look changed, as it did itself.
      const edited = earlier.map((id) => applied.get(id)).find((record) => record && wasEdited(record, content));
      const own = applied.get(migration.id);
      if (own && edited) applied.set(migration.id, { ...own, checksum: edited.checksum, format: edited.format });
      for (const id of earlier) applied.delete(id);
    }
    const record = applied.get(migration.id);
    if (record && mayRepeat(migration) && (await isOutdated(migration, record)))
      applied.set(migration.id, { ...record, outdated: true });
  }
  return { migrations, implied, history: { applied, partial: stored.partial } };
}

function wasEdited({ id, checksum, format }: Applied, content: Content | undefined): boolean {
  const known = content?.memberChecksums?.get(id) ?? [];
  return checksum !== undefined && format === "sql" && known.length > 0 && !known.includes(shortChecksum(checksum));
}

/** yoyo records a squash under its one id. So where it has recorded the last member and no other, it ran them all. */
function implyMembers({ squashes = [], squashedBefore = [] }: Content, applied: Map<string, Applied>): string[] {
  return [...squashedBefore, [squashes[0], squashes.at(-1)]].flatMap(([first = "", last = ""]) => {
    const record = applied.get(last);
    const others = squashes.slice(squashes.indexOf(first), squashes.indexOf(last));
    if (!record || record.position !== undefined || others.some((id) => applied.has(id))) return [];
    for (const id of others) applied.set(id, { ...record, id, checksum: undefined });
    return others;
  });
}
