import { dialect } from "../../dialect.js";
import { type Pair, qualifiesColumns } from "./alter.js";
import { createTable } from "./create.js";
import type { Model, Table } from "./model.js";
import { named, sqlName } from "./names.js";
import { copySettings, storageOf } from "./virtual.js";

/** A column of the new table, or its rowid, and the column of the old table that fills it. */
interface Copied {
  into: string;
  from: string;
}

/**
 * Returns the statements that build the new table under the name `spare`, copy the rows, and swap the two. They need
 * foreign keys off, or the DROP would cascade, and legacy_alter_table on, or the RENAME would stop at the views and
 * triggers that name the dropped table.
 */
export function rebuild(pair: Pair, spare: string): string[] {
  const { from, to } = pair;
  const copied = copiedColumns(pair);
  const drop = (name: string): string => `DROP TABLE ${sqlName(name)}`;
  if (to.module || !to.body.elements.some(({ sql }) => qualifiesColumns(to, sql))) {
    return [
      createTable(to, spare),
      ...copySettings(from, to, spare),
      ...copySequence(pair, from.name, spare),
      ...copyRows(pair, copied, from.name, spare),
      drop(from.name),
      `ALTER TABLE ${sqlName(spare)} RENAME TO ${sqlName(to.name)}`,
    ];
  }
  // The new table can be made only under its own name, so the rows wait in a table whose columns convert nothing.
  const waiting = copied.map(({ into, from }) => ({ into: `old_${into}`, from }));
  const columns = ["spare_key INTEGER PRIMARY KEY", ...waiting.map(({ into }) => sqlName(into))];
  const back = copied.map(({ into }) => ({ into, from: `old_${into}` }));
  const hasSequence = from.autoincrement && to.autoincrement;
  const moveSequence = (old: string, name: string): string[] =>
    hasSequence
      ? [`UPDATE sqlite_sequence SET name = ${dialect.quoteText(name)} WHERE name = ${dialect.quoteText(old)}`]
      : [];
  return [
    `CREATE TABLE ${sqlName(spare)} (${columns.join(", ")})`,
    ...copyRows(pair, waiting, from.name, spare),
    ...moveSequence(from.name, spare),
    drop(from.name),
    createTable(to),
    ...moveSequence(spare, to.name),
    ...copyRows(pair, back, spare, to.name),
    drop(spare),
  ];
}

/**
 * Returns statements that fail if the table has a column, an index or a trigger that the model lacks, as it may after a
 * merge of branches or an edit by hand. A rebuild would drop those without a word. Outside a trigger, only a constraint
 * can raise an error with a text of its own.
 */
export function refuseUnknownParts(table: Table, { dependents }: Model, spare: string): string[] {
  if (storageOf(table) !== "own") return [];
  const name = dialect.quoteText(table.name);
  const isOtherThan = (known: readonly { name: string }[]): string =>
    known.length > 0
      ? ` AND name COLLATE NOCASE NOT IN (${known.map((it) => dialect.quoteText(it.name)).join(", ")})`
      : "";
  const own = dependents.filter((it) => named([table], it.table));
  const problem = `${table.name} has a column, index or trigger that this migration does not know, and would lose`;
  return [
    `CREATE TEMP TABLE ${sqlName(spare)} (name CONSTRAINT ${dialect.quoteName(problem)} CHECK (0))`,
    `INSERT INTO ${sqlName(spare)}\n` +
      `SELECT name FROM pragma_table_xinfo(${name}) WHERE hidden <> 1${isOtherThan(table.columns)}\n` +
      `UNION SELECT name FROM sqlite_master WHERE tbl_name = ${name} COLLATE NOCASE AND type <> 'table' AND sql NOT NULL${isOtherThan(own)}`,
    `DROP TABLE ${sqlName(spare)}`,
  ];
}

/** Returns a name by which a table's rowid can be read and written. Columns may have taken all three of its own. */
function rowidOf({ hasRowid, rowidColumn, columns }: Table): string | undefined {
  return hasRowid ? (rowidColumn ?? ["rowid", "_rowid_", "oid"].find((name) => !named(columns, name))) : undefined;
}

export function copiedColumns({ from, to }: Pair): Copied[] {
  if (storageOf(from) === "contentless" || storageOf(to) === "derived") return [];
  const copied = to.columns.flatMap(({ name, generated }) => {
    const source = named(from.columns, name);
    return source && !generated ? [{ into: name, from: source.name }] : [];
  });
  const [oldRowid, newRowid] = [rowidOf(from), rowidOf(to)];
  const needsRowid = oldRowid !== undefined && newRowid !== undefined && !copied.some(({ into }) => into === newRowid);
  return needsRowid ? [{ into: newRowid, from: oldRowid }, ...copied] : copied;
}

/** Says whether each row has the same rowid after the rebuild. */
export function keepsRowids(pair: Pair): boolean {
  return copiedColumns(pair).some(({ into, from }) => into === rowidOf(pair.to) && from === rowidOf(pair.from));
}

function copySequence({ from, to }: Pair, source: string, target: string): string[] {
  if (!from.autoincrement || !to.autoincrement) return [];
  const position = `SELECT ${dialect.quoteText(target)}, seq FROM sqlite_sequence WHERE name = ${dialect.quoteText(source)}`;
  return [`INSERT INTO sqlite_sequence (name, seq) ${position}`];
}

function copyRows(pair: Pair, copied: readonly Copied[], source: string, target: string): string[] {
  if (copied.length === 0) return [];
  // Alone, a quoted name that a drifted database lacks would be taken for a string, and stored in every row.
  const value = (name: string): string => (sqlName(name) === name ? name : `${sqlName(source)}.${sqlName(name)}`);
  // SQLite numbers a row whose new INTEGER PRIMARY KEY is NULL, and must not take a number that a later row has.
  const newKey = keepsRowids(pair) ? undefined : copied.find(({ into }) => into === pair.to.rowidColumn);
  const order = newKey ? ` ORDER BY ${value(newKey.from)} NULLS LAST` : "";
  // OR ABORT overrides the table's own ON CONFLICT clauses, which would drop or alter rows without a word.
  return [
    `INSERT OR ABORT INTO ${sqlName(target)} (${copied.map(({ into }) => sqlName(into)).join(", ")})\n` +
      `SELECT ${copied.map(({ from }) => value(from)).join(", ")} FROM ${sqlName(source)}${order}`,
  ];
}
