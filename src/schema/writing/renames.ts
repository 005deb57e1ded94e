import type { Rename, TableName, TableShape } from "../../engine/schema-writer.js";
import { MigrateError } from "../../errors.js";
import { nearest, shellWord } from "../../text/phrases.js";
import { compareTables, type TableChanges, tableLabel } from "./shapes.js";

/** A table or column that the target lacks, while the target has new ones that it could have become. */
export interface PossibleRename {
  /** A "value" is one of an INTERLIS enumeration, and a "class" is an INTERLIS class without a table of its own. */
  kind: "table" | "column" | "value" | "class";
  /** The old name, as `table`, `table.column`, `table.value` or `class`. */
  name: string;
  /** The new names, the likeliest first. */
  candidates: string[];
}

/** Returns one of the candidates, or undefined if the old table or column is meant to be dropped. */
export type RenameChooser = (question: PossibleRename) => string | undefined | Promise<string | undefined>;

/** Something that is gone from the target, with the ways in which a person may write its old and its new name. */
interface Vanished extends PossibleRename {
  rename: Omit<Rename, "to">;
  spellings: string[];
  /** What may stand before a new name. */
  prefixes: string[];
}

/**
 * Decides which tables and columns are renamed. Only `known`, `given` and the answers of `choose` count: likeness alone
 * never makes a rename, though a change of case does where the engine takes both for one name.
 */
export async function settleRenames(
  from: readonly TableShape[],
  to: readonly TableShape[],
  given: Readonly<Record<string, string>>,
  choose: RenameChooser | undefined,
  ignoresCaseOf: readonly PossibleRename["kind"][] = [],
  known: readonly Rename[] = [],
): Promise<Rename[]> {
  const renames = [...known];
  const vanished = (find: (changes: TableChanges) => Vanished[]): Vanished[] => find(compareTables(from, to, renames));
  const unused = new Map(Object.entries(given));
  for (const find of [vanishedTables, vanishedColumns]) {
    for (const [old, next] of unused) {
      const rename = matchGiven(vanished(find), old, next);
      if (!rename) continue;
      renames.push(rename);
      unused.delete(old);
    }
    for (const { kind, rename, candidates } of vanished(find)) {
      const twin = candidates.find((it) => folded(it) === folded(rename.column ?? rename.table.name));
      if (twin !== undefined && ignoresCaseOf.includes(kind)) renames.push({ ...rename, to: twin });
    }
    for (const { name: asked } of choose ? vanished(find) : []) {
      const { kind, name, candidates, rename } = vanished(find).find((it) => it.name === asked) as Vanished;
      const answer = candidates.length > 0 ? await choose?.({ kind, name, candidates }) : undefined;
      if (answer === undefined) continue;
      if (!candidates.includes(answer)) throw notNew(name, answer, candidates);
      renames.push({ ...rename, to: answer });
    }
  }
  for (const old of unused.keys()) {
    const names = [...vanished(vanishedTables), ...vanished(vanishedColumns)].map(({ name }) => name);
    const problem = `"${old}" cannot be renamed, since it is not a table or column that the migrations build and the target lacks.`;
    throw new MigrateError("USAGE", problem + nearest(old, names));
  }
  return renames;
}

/** Gives a sentence with the flag for each drop that could have been meant as a rename, if there is such a drop. */
export function renameAdvice(changes: TableChanges): string[] {
  const taken = new Set<string>();
  const flags = [...vanishedTables(changes), ...vanishedColumns(changes)].flatMap(({ name, candidates, prefixes }) => {
    const whole = (candidate: string): string => [...prefixes.slice(-1), candidate].join(".");
    const likeliest = candidates.find((it) => !taken.has(whole(it)));
    if (likeliest === undefined) return [];
    taken.add(whole(likeliest));
    return `--rename ${shellWord(name)}=${shellWord(likeliest)}`;
  });
  return flags.length > 0 ? [`If a rename is meant, which keeps the data, say so: ${flags.join(" ")}`] : [];
}

function folded(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

function spellingsOf({ schema, name }: TableName): string[] {
  return schema === undefined ? [name] : [name, `${schema}.${name}`];
}

function sharedColumns(one: TableShape, other: TableShape): number {
  return one.columns.filter((column) => other.columns.some((it) => it.name === column.name)).length;
}

/** The table that is most like a new one comes first, so that no other is offered that new name before it. */
function vanishedTables({ dropped, added }: TableChanges): Vanished[] {
  const likeness = (table: TableShape): number => Math.max(0, ...added.map((it) => sharedColumns(table, it)));
  return dropped
    .toSorted((a, b) => likeness(b) - likeness(a))
    .map((table) => {
      const { schema, name } = table;
      const likely = added
        .filter((it) => it.schema === schema)
        .sort((a, b) => sharedColumns(table, b) - sharedColumns(table, a));
      return {
        ...{ kind: "table", name: tableLabel(table), candidates: likely.map((it) => it.name) },
        ...{ rename: { table: { schema, name } }, spellings: spellingsOf(table), prefixes: schema ? [schema] : [] },
      };
    });
}

function vanishedColumns({ kept }: TableChanges): Vanished[] {
  return kept.flatMap(({ from, to, dropped, added }) => {
    const prefixes = [...spellingsOf(from), ...spellingsOf(to)];
    return dropped.map(({ name, type }): Vanished => {
      const likely = added.toSorted((a, b) => Number(b.type === type) - Number(a.type === type));
      return {
        ...{ kind: "column", name: `${tableLabel(from)}.${name}`, candidates: likely.map((it) => it.name), prefixes },
        rename: { table: { schema: from.schema, name: from.name }, column: name },
        spellings: [name, ...prefixes.map((prefix) => `${prefix}.${name}`)],
      };
    });
  });
}

function matchGiven(vanished: readonly Vanished[], old: string, next: string): Rename | undefined {
  const exact = vanished.filter(({ name }) => name === old);
  const [match, second] = exact.length > 0 ? exact : vanished.filter(({ spellings }) => spellings.includes(old));
  if (!match) return undefined;
  if (second)
    throw new MigrateError("USAGE", `"${old}" could mean ${match.name} or ${second.name}. Give the whole name.`);
  const { name, candidates, prefixes, rename } = match;
  const to = candidates.find((it) => it === next || prefixes.some((prefix) => `${prefix}.${it}` === next));
  if (to === undefined) throw notNew(name, next, candidates);
  return { ...rename, to };
}

function notNew(name: string, next: string, candidates: readonly string[]): MigrateError {
  const problem = `${name} cannot be renamed to "${next}", since that is not a new name in the same place of the target.`;
  return new MigrateError("USAGE", problem + nearest(next, candidates));
}
