import { isDeepStrictEqual } from "node:util";
import { folded, keyword, spell, tokensIn } from "../spelling.js";
import type { Column, Model, Table } from "./model.js";
import { named, sqlName, wordsIn } from "./names.js";

/** The two versions of a table. */
export interface Pair {
  from: Table;
  to: Table;
}

export interface Models {
  from: Model;
  to: Model;
}

/** The statements that change a table in place. */
export interface Alteration {
  drops: string[];
  adds: string[];
}

/** ADD COLUMN takes no other default, since the rows that exist are not written. */
const LITERAL = /^([-+]?\s*[\d.][\w.]*|x?'([^']|'')*'|true|false)$/i;

const columnNames = ({ columns }: Table): string[] => columns.map(({ name }) => name);
const sqlOf = (table: Table, column: Column): string => table.body.elements[table.columns.indexOf(column)]?.sql ?? "";
const onlyIn = (table: Table, other: Table): Column[] =>
  table.columns.filter(({ name }) => !other.columns.some((it) => it.name === name));

/** Says whether a table needs no change. As for `check`, the order of its columns alone is no difference. */
export function isUnchanged(pair: Pair, models: Models): boolean {
  const { from, to } = pair;
  if (from.module || to.module)
    return from.name === to.name && (from.definition === to.definition || from.module?.clause === to.module?.clause);
  return onlyIn(from, to).length + onlyIn(to, from).length === 0 && agreeOtherwise(pair, models);
}

/**
 * Returns the ALTER TABLE statements that make exactly the new table, with its order of columns, or undefined if there
 * are none. `canDrop` says whether the views and triggers let SQLite drop a column.
 */
export function alteration(pair: Pair, models: Models, canDrop: (column: Column) => boolean): Alteration | undefined {
  const { from, to } = pair;
  if (from.module || to.module || !agreeOtherwise(pair, models)) return undefined;
  const [dropped, added] = [onlyIn(from, to), onlyIn(to, from)];
  const kept = from.columns.filter((column) => !dropped.includes(column));
  const order = [...kept, ...added].map(({ name }) => name);
  const works =
    isDeepStrictEqual(order, columnNames(to)) &&
    kept.some(({ generated }) => !generated) &&
    dropped.every((column) => standsAlone(from, column, dropped) && !named(added, column.name) && canDrop(column)) &&
    added.every((column) => standsAlone(to, column, added) && canAdd(to, column));
  if (!works) return undefined;
  const alter = `ALTER TABLE ${sqlName(to.name)}`;
  return {
    drops: dropped.map(({ name }) => `${alter} DROP COLUMN ${sqlName(name)}`),
    adds: added.map((column) => `${alter} ADD COLUMN ${sqlOf(to, column)}`),
  };
}

/** Says whether two plain tables are the same, apart from the columns that only one of them has. */
function agreeOtherwise({ from, to }: Pair, models: Models): boolean {
  const same = (describe: (table: Table, other: Table) => unknown): boolean =>
    isDeepStrictEqual(describe(from, to), describe(to, from));
  const shared = (table: Table, other: Table): string[] =>
    table.columns
      .filter(({ name }) => other.columns.some((it) => it.name === name))
      .map(({ name, definition }) => `${name} ${definition}`);
  if (!same((table, other) => [table.name, table.definition, shared(table, other).sort()])) return false;
  if (same(sharedText)) return true;
  // A foreign key that names no columns follows its parent's primary key, so equal constraints may not stay equal.
  const parentsKeepKeys = from.parents.every((name) =>
    isDeepStrictEqual(primaryKeyOf(models.from, name), primaryKeyOf(models.to, name)),
  );
  const bringsConstraint = (table: Table, other: Table): boolean =>
    onlyIn(table, other).some((column) => hasKeyword(sqlOf(table, column), /^(check|references)$/));
  const comparable = parentsKeepKeys && !bringsConstraint(from, to) && !bringsConstraint(to, from);
  return comparable && same(({ constraints }) => constraints);
}

/** Spells the elements of a table, without the columns that the other table lacks. */
function sharedText(table: Table, other: Table): string[] {
  const names = new Set(columnNames(table).map(folded));
  const own = onlyIn(table, other).map((column) => table.columns.indexOf(column));
  return table.body.elements.filter((_, at) => !own.includes(at)).map(({ sql }) => spell(tokensIn(sql), names));
}

function primaryKeyOf({ tables }: Model, name: string): string[] {
  const key = named(tables, name)?.columns.filter(({ keyPosition }) => keyPosition > 0) ?? [];
  return key.sort((a, b) => a.keyPosition - b.keyPosition).map((it) => it.name);
}

function hasKeyword(sql: string, pattern: RegExp): boolean {
  return tokensIn(sql).some((token) => pattern.test(keyword(token)));
}

/** Says whether a column is in no key, and names none of the other columns that come or go with it. */
function standsAlone(table: Table, column: Column, companions: readonly Column[]): boolean {
  const sql = sqlOf(table, column);
  const words = wordsIn(sql);
  const needsAnother = companions.some((it) => it !== column && words.has(folded(it.name)));
  return !needsAnother && !hasKeyword(sql, /^(primary|unique)$/);
}

function canAdd(table: Table, column: Column): boolean {
  const sql = sqlOf(table, column);
  if (column.generated === "stored" || qualifiesColumns(table, sql)) return false;
  // With foreign keys on, SQLite refuses to add a foreign key that has a default.
  return column.default === undefined || (LITERAL.test(column.default) && !hasKeyword(sql, /^references$/));
}

/** Says whether a part of a table's definition may name a column as `table.column`, which works under no other table name. */
export function qualifiesColumns({ name }: Table, sql: string): boolean {
  const tokens = tokensIn(sql);
  return tokens.some((token, at) => tokens[at + 1]?.text === "." && wordsIn(token.text).has(folded(name)));
}
