import type { EnumShape, Rename, TableName, TableShape, ValueRename } from "../../engine/schema-writer.js";
import { MigrateError } from "../../errors.js";
import { nearest, shellWord } from "../../text/phrases.js";
import { compareEnums, compareTables, type KeptEnum, type TableChanges, tableLabel } from "./shapes.js";

/** A table, column or value that the target lacks, while the target has new ones that it could have become. */
export interface PossibleRename {
  /** A "value" is one of an enum or of an INTERLIS enumeration, and a "class" is an INTERLIS class without a table of its own. */
  kind: "table" | "column" | "value" | "class";
  /** The old name, as `table`, `table.column`, `enum.value` or `class`. */
  name: string;
  /** The new names, the likeliest first. A table in another schema is named as `schema.table`. */
  candidates: string[];
}

/** Returns one of the candidates, or undefined if the old table or column is meant to be dropped. */
export type RenameChooser = (question: PossibleRename) => string | undefined | Promise<string | undefined>;

/** Something that is gone from the target, with the ways in which a person may write its name. */
interface Vanished extends Omit<PossibleRename, "candidates"> {
  spellings: string[];
  successors: Successor[];
}

/** Something new in the target. The last of its spellings is its whole name. */
interface Successor {
  name: string;
  spellings: string[];
  rename: Rename | ValueRename;
}

/** What a schema has that holds data and can be renamed. */
export interface Shapes {
  tables: readonly TableShape[];
  enums: readonly EnumShape[];
}

export interface Settled {
  renames: Rename[];
  values: ValueRename[];
  /** What else happens to the values of enums. */
  enums: KeptEnum[];
}

/**
 * Decides which tables, columns and values are renamed. Only `known`, `given` and the answers of `choose` count: likeness
 * alone never makes a rename, though a change of case does where the engine takes both for one name.
 */
export async function settleRenames(
  from: Shapes,
  to: Shapes,
  given: Readonly<Record<string, string>>,
  choose: RenameChooser | undefined,
  ignoresCaseOf: readonly PossibleRename["kind"][] = [],
  known: readonly Rename[] = [],
): Promise<Settled> {
  const renames = [...known];
  const values: ValueRename[] = [];
  const accept = ({ rename }: Successor): unknown => ("value" in rename ? values.push(rename) : renames.push(rename));
  const finders = [
    () => vanishedTables(compareTables(from.tables, to.tables, renames)),
    () => vanishedColumns(compareTables(from.tables, to.tables, renames)),
    () => vanishedValues(compareEnums(from.enums, to.enums, values)),
  ];
  const unused = new Map(Object.entries(given));
  for (const find of finders) {
    for (const [old, next] of unused) {
      const successor = matchGiven(find(), old, next);
      if (!successor) continue;
      accept(successor);
      unused.delete(old);
    }
    for (const { kind, spellings, successors } of find()) {
      const twin = successors.find(({ name }) => folded(name) === folded(spellings[0] ?? ""));
      if (twin && ignoresCaseOf.includes(kind)) accept(twin);
    }
    for (const { name: asked } of choose ? find() : []) {
      const { kind, name, successors } = find().find((it) => it.name === asked) as Vanished;
      const candidates = successors.map((it) => it.name);
      const answer = candidates.length > 0 ? await choose?.({ kind, name, candidates }) : undefined;
      if (answer !== undefined) accept(successorCalled(answer, name, successors));
    }
  }
  for (const old of unused.keys()) {
    const names = finders.flatMap((find) => find()).map(({ name }) => name);
    const kinds = from.enums.length > 0 ? "table, column or enum value" : "table or column";
    const problem = `"${old}" cannot be renamed, since it is not a ${kinds} that the migrations build and the target schema lacks.`;
    throw new MigrateError("USAGE", problem + nearest(old, names));
  }
  return { renames, values, enums: compareEnums(from.enums, to.enums, values) };
}

/** Gives a sentence with the flag for each drop that could have been meant as a rename, if there is such a drop. */
export function renameAdvice(tables: TableChanges, enums: readonly KeptEnum[]): string[] {
  const taken = new Set<string | undefined>();
  const vanished = [...vanishedTables(tables), ...vanishedColumns(tables), ...vanishedValues(enums)];
  const flags = vanished.flatMap(({ name, successors }) => {
    const likeliest = successors.find(({ spellings }) => !taken.has(spellings.at(-1)));
    if (!likeliest) return [];
    taken.add(likeliest.spellings.at(-1));
    return `--rename ${shellWord(name)}=${shellWord(likeliest.name)}`;
  });
  return flags.length > 0 ? [`If you meant a rename, which keeps the data, pass: ${flags.join(" ")}`] : [];
}

function folded(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

function spellingsOf({ schema, name }: TableName): string[] {
  return schema === undefined ? [name] : [name, `${schema}.${name}`];
}

/** Lists the ways to write a column or a value, whose table or enum has these names. */
function spellingsIn(owners: readonly TableName[], name: string): string[] {
  return [name, ...owners.flatMap(spellingsOf).map((owner) => `${owner}.${name}`)];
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
      const moves = (it: TableName): boolean => it.schema !== schema;
      const successors = added
        .toSorted(
          (a, b) =>
            Number(b.name === name) - Number(a.name === name) ||
            sharedColumns(table, b) - sharedColumns(table, a) ||
            Number(moves(a)) - Number(moves(b)),
        )
        .map((it) => ({
          name: moves(it) ? `${it.schema}.${it.name}` : it.name,
          spellings: moves(it) ? [tableLabel(it), `${it.schema}.${it.name}`] : spellingsOf(it),
          rename: { table: { schema, name }, to: it.name, ...(moves(it) && { toSchema: it.schema }) },
        }));
      return { kind: "table", name: tableLabel(table), spellings: spellingsOf(table), successors };
    });
}

function vanishedColumns({ kept }: TableChanges): Vanished[] {
  return kept.flatMap(({ from, to, dropped, added }) =>
    dropped.map(({ name: column, type }): Vanished => {
      const likely = added.toSorted((a, b) => Number(b.type === type) - Number(a.type === type));
      const successors = likely.map(({ name }) => ({
        ...{ name, spellings: spellingsIn([from, to], name) },
        rename: { table: { schema: from.schema, name: from.name }, column, to: name },
      }));
      return {
        kind: "column",
        name: `${tableLabel(from)}.${column}`,
        spellings: spellingsIn([from, to], column),
        successors,
      };
    }),
  );
}

function vanishedValues(enums: readonly KeptEnum[]): Vanished[] {
  return enums.flatMap(({ type, dropped, added }) =>
    dropped.map((value): Vanished => {
      const successors = added.map((to) => ({
        name: to,
        spellings: spellingsIn([type], to),
        rename: { type, value, to },
      }));
      return { kind: "value", name: `${tableLabel(type)}.${value}`, spellings: spellingsIn([type], value), successors };
    }),
  );
}

function matchGiven(vanished: readonly Vanished[], old: string, next: string): Successor | undefined {
  const exact = vanished.filter(({ name }) => name === old);
  const [match, second] = exact.length > 0 ? exact : vanished.filter(({ spellings }) => spellings.includes(old));
  if (!match) return undefined;
  if (second)
    throw new MigrateError("USAGE", `"${old}" could mean ${match.name} or ${second.name}. Give the full name.`);
  return successorCalled(next, match.name, match.successors);
}

function successorCalled(next: string, old: string, successors: readonly Successor[]): Successor {
  const found = successors.find(({ name }) => name === next) ?? successors.find((it) => it.spellings.includes(next));
  if (found) return found;
  const problem = `${old} cannot be renamed to "${next}", since the target schema has no new object of that name in the same place.`;
  throw new MigrateError(
    "USAGE",
    problem +
      nearest(
        next,
        successors.map(({ name }) => name),
      ),
  );
}
