import type { DeclaredMigration } from "../../plan/graph.js";

const NUMBERED = /^([a-z]+[-_.]?)?\d/i;

/**
 * Makes each numbered file with no dependencies follow the one before it, since its number is how its author gave the
 * order. The order in which the migrations run stays the same.
 */
export function withNumberedChains(declared: readonly DeclaredMigration[]): DeclaredMigration[] {
  const once = declared.filter(({ directives }) => !directives?.repeatable);
  const sources = [...new Set(once.map(({ migration }) => migration.source))];
  const groups = once.some(isOrdered)
    ? sources.map((source) => once.filter(({ migration }) => migration.source === source))
    : [once];
  const previous = new Map(
    groups.map(chainIn).flatMap((chain) => chain.map((link, index) => [link, chain[index - 1]?.migration.id] as const)),
  );
  return declared.map((it) => ({ ...it, follows: it.follows ?? previous.get(it) }));
}

function isOrdered({ depends, follows }: DeclaredMigration): boolean {
  return depends.length > 0 || follows !== undefined;
}

/**
 * The chain ends at the first file with dependencies. That file has to depend on the chain's last link, as one from
 * `migrate new` does. Otherwise the project orders its files by `depends`, and a missing dependency is a mistake.
 */
function chainIn(group: readonly DeclaredMigration[]): DeclaredMigration[] {
  const next = group.find(isOrdered);
  const chain = group.slice(0, next && group.indexOf(next)).filter(({ migration }) => NUMBERED.test(migration.id));
  return !next || next.depends.some(({ id }) => id === chain.at(-1)?.migration.id) ? chain : [];
}
