import { dialect } from "../../dialect.js";
import { nestedTokens } from "../snapshot/shown.js";
import { type Column, cannotWrite, described, isSameName, namedInAnyCase, type Table } from "./model.js";
import { alreadyInOrder } from "./order.js";
import { columnSql } from "./table-sql.js";

const { quoteName } = dialect;

export function isComputed({ generated }: Column): boolean {
  return generated === "VIRTUAL" || generated === "STORED";
}

/** Pairs each column that both tables have with its new definition. */
export function keptColumns(from: Table, to: Table): [before: Column, after: Column][] {
  return to.columns.flatMap((after): [Column, Column][] => {
    const before = namedInAnyCase(from.columns, after.name);
    return before ? [[before, after]] : [];
  });
}

/**
 * Lists the columns that change between VIRTUAL and STORED, which the server cannot do in place, and those that are
 * computed from them. They hold no data of their own, so one statement drops them and adds them again.
 */
export function recomputedColumns(from: Table, to: Table): Column[] {
  const recomputed: Column[] = [];
  for (const [before, after] of keptColumns(from, to)) {
    const kinds = [before.generated, after.generated];
    const follows = recomputed.some(({ name }) => before.attributes.includes(quoteName(name)));
    if (isComputed(before) && isComputed(after) && (follows || kinds[0] !== kinds[1])) {
      recomputed.push(before);
      continue;
    }
    if (kinds[0] === kinds[1] || kinds.every((kind) => kind === undefined || kind === "STORED")) continue;
    const [was, becomes] = kinds.map((kind) => (kind ? `generated as ${kind}` : "an ordinary column"));
    const problem = `The column is ${was} and would become ${becomes}, which the server cannot do without dropping it.`;
    throw cannotWrite(described("column", to.name, after.name), `${problem} Give the new column another name.`);
  }
  return recomputed;
}

function withoutWords(column: Column, phrase: string): Column {
  const { attributes } = column;
  const found = nestedTokens(attributes).find(({ start, depth }) => !depth && attributes.startsWith(phrase, start));
  if (!found) return column;
  const rest = attributes.slice(0, found.start) + attributes.slice(found.start + phrase.length).trimStart();
  return { ...column, attributes: rest.trim() };
}

/** Returns the column without the attribute that leaves it out of a table's system versioning. */
export function withoutExemption(column: Column): Column {
  return withoutWords(column, "WITHOUT SYSTEM VERSIONING");
}

/** Gives the clauses that add, change and move columns. Of the columns that go, they drop only the computed ones. */
export function columnClauses(from: Table, to: Table): string[] {
  const recomputed = recomputedColumns(from, to);
  const going = from.columns.filter(({ name }) => !namedInAnyCase(to.columns, name));
  const present = from.columns.filter((it) => !recomputed.includes(it));
  const staying = alreadyInOrder(to.columns, ({ name }) => present.findIndex((it) => isSameName(it.name, name)));
  const lastPresent = to.columns.findLastIndex(({ name }) => namedInAnyCase(present, name));
  // While the table's default changes, each column names its collation.
  const definition = (it: Column): string => columnSql(it, from.collation === to.collation ? to.collation : undefined);
  const changes = to.columns.flatMap((column, at) => {
    const before = namedInAnyCase(present, column.name);
    const previous = to.columns[at - 1];
    const place = previous ? ` AFTER ${quoteName(previous.name)}` : " FIRST";
    if (!before) return `ADD COLUMN ${definition(column)}${at > lastPresent ? "" : place}`;
    const stays = staying.has(column);
    if (stays && columnSql(before) === columnSql(column)) return [];
    const verb = before.name === column.name ? "MODIFY COLUMN" : `CHANGE COLUMN ${quoteName(before.name)}`;
    return `${verb} ${definition(column)}${stays ? "" : place}`;
  });
  // A column that goes later loses its key now, and AUTO_INCREMENT needs a key.
  const uncounted = going.filter((it) => it.autoIncrement).map((it) => withoutWords(it, "AUTO_INCREMENT"));
  return [
    ...[...going.filter(isComputed), ...recomputed].map(({ name }) => `DROP COLUMN ${quoteName(name)}`),
    ...uncounted.map((it) => `MODIFY COLUMN ${definition(it)}`),
    ...changes,
  ];
}
