import { distance } from "fastest-levenshtein";
import { MigrateError } from "../errors.js";
import type { Applied, History } from "../history/history.js";
import type { Migration } from "../migration.js";
import { originalOf } from "../sources/folders/copies.js";
import { compareNumbers } from "../sources/layouts/versions.js";
import { checksumOf } from "../text/checksum.js";
import { shellWord } from "../text/phrases.js";
import { type Graph, type GraphNode, withAncestors } from "./graph.js";
import { isChanged } from "./status.js";

/** What comes before the number of an id, the number, and the rest. */
const NUMBERED = /^(\D*)(\d+(?:\.\d+)*)(.*)$/s;

/** Returns a warning for each applied file that was edited. With `strict`, it throws instead. */
export function checkChanged(migrations: readonly Migration[], { applied }: History, strict: boolean): string[] {
  const changed = migrations.filter((migration) => isChanged(migration, applied.get(migration.id)));
  const messages = changed.map(
    ({ id, name }) =>
      `${name} has changed since it was applied, and does not run again. To change the database, write a new migration. To accept the edit without running it, run: migrate accept ${shellWord(id)}`,
  );
  if (strict && changed[0])
    throw new MigrateError("CHANGED_MIGRATION", messages.join("\n"), { migration: changed[0].id });
  return messages;
}

/** Returns the ids of the partial migrations that have no file, as after a rename or beside a newer release. */
export function partialWithoutFile(migrations: readonly Migration[], { partial }: History): string[] {
  return [...partial.keys()].filter((id) => !migrations.some((migration) => migration.id === id));
}

/** Returns the warning for a partial migration that has no file, and on which no run is at work. */
export function describeAbandoned(id: string): string {
  return (
    `${id} stopped part-way, and its file is missing. Its changes so far stay in the database. ` +
    "If the file belongs to a newer release or another branch, finish the migration from there. " +
    "If the file was renamed, restore its name, or the migration starts again from its first statement. " +
    `To give the migration up, repair the database by hand and then run: migrate unmark --migration ${shellWord(id)}`
  );
}

/**
 * Returns a warning for each unapplied file that seems to be an applied one under a new name. With `strict`, it throws
 * instead, unless the two texts are known to differ.
 */
export function checkRenamed({ nodes, byId }: Graph, { applied }: History, strict: boolean): string[] {
  const gone = [...applied.values()].filter(({ id }) => !byId.has(id));
  const byChecksum = new Map(gone.map((record) => [record.checksum, record]));
  const similarTo = similarNames(gone);
  const unapplied = gone.length === 0 ? [] : nodes.filter(({ id }) => !applied.has(id));
  return unapplied.flatMap(({ id, migration }) => {
    const same = byChecksum.get(checksumOf(migration.text() ?? "\0"));
    const former = same ?? similarTo(id);
    if (!former) return [];
    const message =
      `${migration.name} has ${same ? "the same text" : "nearly the same name"} as ${former.id}, which is applied but whose file is missing. ` +
      `A renamed migration runs again. If the file was renamed, record the new name as applied with: migrate mark --migration ${shellWord(id)}`;
    // Where the texts are known to differ, it may well be another migration.
    if (strict && (same || !former.checksum)) throw new MigrateError("CHANGED_MIGRATION", message, { migration: id });
    return message;
  });
}

/** Returns a function that finds the record with an id's words under another number, or its number and nearly its words. */
function similarNames(records: readonly Applied[]): (id: string) => Applied | undefined {
  function partsOf(id: string): { number: string | undefined; words: string } {
    const [, prefix = id.toLowerCase(), number, rest = ""] = NUMBERED.exec(id.toLowerCase()) ?? [];
    return { number, words: number === undefined ? prefix : rest };
  }
  const named = records
    .map((record) => ({ record, ...partsOf(record.id) }))
    .filter(({ words }) => /\p{L}/u.test(words));
  const byWords = new Map(named.map((it) => [it.words, it.record]));
  const byNumber = new Map(named.map((it) => [it.number, it]));
  return (id) => {
    const { number, words } = partsOf(id);
    const twin = number === undefined ? undefined : byNumber.get(number);
    const isRespelt = twin && distance(twin.words, words) <= Math.min(2, words.length / 4);
    return byWords.get(words) ?? (isRespelt ? twin.record : undefined);
  };
}

/** Returns a warning for each file about to run that seems to be a stray copy of another. */
export function checkCopies(running: readonly GraphNode[], { byId }: Graph): string[] {
  return running.flatMap(({ id, migration }) => {
    const original = migration.files && originalOf(id, (other) => byId.has(other));
    return original
      ? `${migration.name} is named like a leftover copy of ${original}, and runs as a migration of its own. If the file is a copy, delete it.`
      : [];
  });
}

/**
 * Returns a warning if names put 10 before 9, where no dependency says which is first. `running` is in the order of the
 * plan.
 */
export function checkNumbering(running: readonly GraphNode[], graph: Graph, { applied }: History): string[] {
  const numbered = (nodes: readonly GraphNode[]) =>
    nodes.flatMap((node) => {
      const [, prefix, digits] = NUMBERED.exec(node.id) ?? [];
      const number = digits?.replace(/\b0+(?=\d)/g, "");
      return number === undefined || node.repeatable ? [] : { node, number, series: node.migration.source + prefix };
    });
  // What is applied is behind this database, but an empty one would get it after the larger numbers.
  const later = numbered(graph.nodes.filter(({ id }) => applied.has(id)));
  const rank = new Map(graph.nodes.map(({ id }, index) => [id, index]));
  const highest = new Map<string, { node: GraphNode; number: string }>();
  for (const { node, number, series } of [...numbered(running), ...later]) {
    const before = highest.get(series);
    if (!before || compareNumbers(number, before.number) > 0) {
      if (!applied.has(node.id)) highest.set(series, { node, number });
      continue;
    }
    const byName = number !== before.number && (rank.get(before.node.id) ?? 0) < (rank.get(node.id) ?? 0);
    const isApplied = applied.has(node.id);
    // The dependencies of applied code are not loaded, so any dependency of the larger number may lead to the smaller.
    const mayFollow = isApplied && before.node.depends.length > 0;
    if (!byName || mayFollow || withAncestors(graph, node.id).has(before.node.id)) continue;
    return [
      `${before.node.id} runs before ${node.id}${isApplied ? " on an empty database" : ""}, since names are compared as text. ` +
        `To reverse that order, make ${before.node.id} depend on ${node.id}.`,
    ];
  }
  return [];
}
