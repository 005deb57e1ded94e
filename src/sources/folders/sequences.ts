import { realpathSync } from "node:fs";
import { isHook, type Migration, type Sequence } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import type { ToolFormat } from "../formats/format.js";
import { FORMATS } from "../formats/index.js";
import { isNamedRepeatable, withSpacedDescription } from "../layouts/repeatable-names.js";
import { inOrderOf } from "../layouts/versions.js";
import { chained } from "./chain.js";
import type { Folder } from "./read-folder.js";

/**
 * Lists the migrations of all folders, source by source. The folders of a tool that `spansSources` share one order, and
 * the migrations of a tool that has baselines are told which sequence they are in.
 */
export function inSequences(folders: readonly Folder[]): Migration[] {
  const replacements = new Map<Migration, Migration | undefined>();
  for (const format of FORMATS.filter((it: ToolFormat) => it.spansSources || it.isBaseline)) {
    const lists = folders.flatMap((it) => (it.evident === format ? [it.migrations] : []));
    const distinct = lists.length > 1 && format.spansSources ? withoutRepeats(lists.flat()) : undefined;
    const groups = distinct && haveOneOrder(distinct, format) ? [distinct] : lists;
    for (const migration of lists.flat()) replacements.set(migration, undefined);
    for (const group of groups) {
      const sequence = sequenceOf(format);
      const ordered = group === distinct ? merged(group, format) : group;
      for (const [at, place] of group.entries()) replacements.set(place, { ...(ordered[at] ?? place), sequence });
    }
  }
  for (const format of FORMATS)
    for (const [place, migration] of mergedCode(folders, format)) replacements.set(place, migration);
  const all = folders.flatMap(({ migrations }) => migrations);
  return all.flatMap((it) => (replacements.has(it) ? (replacements.get(it) ?? []) : it));
}

/** Maps each place in the lists of a tool's folders to the migration that `orderAcrossSources` puts there. */
function mergedCode(folders: readonly Folder[], format: ToolFormat): Map<Migration, Migration | undefined> {
  const own = folders.filter((it) => it.evident === format);
  const places =
    own.length > 1 ? own.flatMap(({ migrations }) => migrations.filter((it) => !isNamedRepeatable(it))) : [];
  const ordered = places.length > 0 && format.orderAcrossSources?.(places);
  if (!ordered) return new Map();
  const claimed = new Set(own.flatMap((it) => [...(it.claimed ?? [])]));
  const chain = chained(ordered, ({ id }) => (claimed.has(id) ? format : undefined), claimed);
  return new Map(places.map((place, at) => [place, chain[at]]));
}

function sequenceOf({ versionOf, compare = byCodePoint, isBaseline }: ToolFormat): Sequence | undefined {
  return isBaseline && { versionOf, compare, isBaseline };
}

/** A source may be a subfolder of another, which then lists the same files. */
function withoutRepeats(migrations: readonly Migration[]): Migration[] {
  const firstById = new Map(migrations.toReversed().map((it) => [it.id, it]));
  const pathOf = ({ files, name }: Migration): string => (files ? realpathSync(files.path) : name);
  return migrations.filter((it) => {
    const first = firstById.get(it.id) ?? it;
    return first === it || pathOf(first) !== pathOf(it);
  });
}

/** Sources that use the same version are separate projects to their tool, so they run one after another. */
function haveOneOrder(migrations: readonly Migration[], { versionOf, isBaseline }: ToolFormat): boolean {
  const versioned = migrations.filter((it) => versionOf(it.id) !== undefined && !isBaseline?.(it));
  const sources = new Map(versioned.map(({ id, source }) => [versionOf(id), source]));
  return versioned.length > 0 && versioned.every(({ id, source }) => sources.get(versionOf(id)) === source);
}

function merged(migrations: readonly Migration[], format: ToolFormat): Migration[] {
  const once = migrations.filter((it) => !isNamedRepeatable(it));
  const repeatables = migrations
    .filter(isNamedRepeatable)
    .sort((a, b) => byCodePoint(withSpacedDescription(a.id), withSpacedDescription(b.id)));
  const formatOf = (it: Migration): ToolFormat | undefined =>
    format.versionOf(it.id) !== undefined || (it.format === "sql" && (isNamedRepeatable(it) || isHook(it.id)))
      ? format
      : undefined;
  return chained([...inOrderOf(format, once), ...repeatables], formatOf, new Set());
}
