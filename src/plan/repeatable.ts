import type { Applied } from "../history/history.js";
import type { Migration } from "../migration.js";
import { isNamedRepeatable } from "../sources/layouts/repeatable-names.js";
import type { Graph } from "./graph.js";
import type { Node } from "./order.js";
import { isTextOf } from "./same-text.js";

/**
 * Says from its name and text whether a migration may be repeatable. This spares a health check the parsing of every
 * header, and the loading of any other code.
 */
export function mayRepeat(migration: Migration): boolean {
  return migration.format !== "py" && (isNamedRepeatable(migration) || /repeatable/i.test(migration.text() ?? ""));
}

/**
 * Says whether an applied migration is repeatable and has to run again. It has to if the history does not say which
 * text ran.
 */
export async function isOutdated(migration: Migration, { checksum }: Applied): Promise<boolean> {
  if (checksum !== undefined && isTextOf(migration, checksum)) return false;
  return (await migration.load()).directives.repeatable ?? false;
}

/**
 * Returns the ids of the repeatable migrations that no ordinary migration depends on. Their present text may rest on
 * anything that was applied since their first run.
 */
export function floatingRepeatables({ ordered }: Graph): Set<string> {
  const floating = new Set(ordered.filter(({ repeatable }) => repeatable).map(({ id }) => id));
  for (const { id, depends } of floating.size > 0 ? ordered.toReversed() : []) {
    if (!floating.has(id)) for (const dependency of depends) floating.delete(dependency);
  }
  return floating;
}

/**
 * Returns the candidates that "the last N" counts, which leaves out the repeatable ones unless there are no others. A
 * repeatable migration is nearly always the newest, and hardly ever what is meant.
 */
export function countable<T extends Node>(candidates: T[], { byId }: Graph): T[] {
  const once = candidates.filter(({ id }) => !byId.get(id)?.repeatable);
  return once.length > 0 ? once : candidates;
}

/** Adds the repeatable migrations that depend on `chosen`, so that they run again after it. */
export function withRepeatables<T extends Node>(chosen: readonly T[], newestFirst: readonly T[], { byId }: Graph): T[] {
  const ids = new Set(chosen.map(({ id }) => id));
  for (const { id, depends } of newestFirst.toReversed()) {
    if (byId.get(id)?.repeatable && depends.some((dependency) => ids.has(dependency))) ids.add(id);
  }
  return newestFirst.filter(({ id }) => ids.has(id));
}
