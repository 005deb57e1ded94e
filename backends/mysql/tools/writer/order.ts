import type { Named } from "./model.js";

/**
 * Sorts the items so that each follows those that it needs, and otherwise keeps their order. In a cycle, one item has to
 * come before an item that it needs.
 */
export function neededFirst<T extends Named>(items: readonly T[], needs: (item: T) => (string | undefined)[]): T[] {
  const waiting = new Map<string | undefined, T>(items.map((it) => [it.name, it]));
  const sorted: T[] = [];
  function visit(name: string | undefined): void {
    const item = waiting.get(name);
    if (!item) return;
    waiting.delete(name);
    for (const needed of needs(item)) visit(needed);
    sorted.push(item);
  }
  for (const { name } of items) visit(name);
  return sorted;
}

/** Returns the most items that can stay where they are. `formerPlace` is -1 for an item that has no place yet. */
export function alreadyInOrder<T>(items: readonly T[], formerPlace: (item: T) => number): Set<T> {
  type Run = { item: T; place: number; length: number; before: Run | undefined };
  const longest = (runs: readonly Run[]): Run | undefined =>
    runs.reduce<Run | undefined>((best, run) => (run.length > (best?.length ?? 0) ? run : best), undefined);
  const runs: Run[] = [];
  for (const item of items) {
    const place = formerPlace(item);
    const before = longest(runs.filter((run) => run.place < place));
    if (place >= 0) runs.push({ item, place, length: (before?.length ?? 0) + 1, before });
  }
  const staying = new Set<T>();
  for (let run = longest(runs); run; run = run.before) staying.add(run.item);
  return staying;
}
