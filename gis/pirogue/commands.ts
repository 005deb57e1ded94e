import type { Db } from "../../src/index.js";
import { argumentOf, flag, listOf, mapOf, record, text } from "../options.js";
import {
  checkColumns,
  field,
  insertion,
  inTrigger,
  type Mapping,
  mappedColumns,
  read,
  selected,
  selectList,
  update,
  valuesOf,
} from "./statements.js";
import { type Column, columnOf, readTable, requireKey } from "./tables.js";

interface ColumnOptions {
  /** A table or a view, as `name` or `schema.name`. */
  table: string;
  /** The table's name in the statement. The default is its own name. */
  tableAlias?: string | undefined;
  /** If true, the primary key is left out. The default is false for a column list, and true for a statement. */
  removePkey?: boolean | undefined;
  skipColumns?: readonly string[] | undefined;
  /** The view's name for a column, by the table's name for it. */
  remapColumns?: Readonly<Record<string, string>> | undefined;
  /** Goes before the view's name of each column that is not remapped. */
  prefix?: string | undefined;
}

export interface SelectColumnsOptions extends ColumnOptions {
  /** Columns to leave out if the table has them. */
  safeSkipColumns?: readonly string[] | undefined;
  /** If given, only these columns are listed. */
  columnsList?: readonly string[] | undefined;
  columnsOnTop?: readonly string[] | undefined;
  columnsAtEnd?: readonly string[] | undefined;
  /** If true, a list that is not empty begins with a comma. */
  separateFirst?: boolean | undefined;
}

interface CommandOptions extends ColumnOptions {
  /** The column that stands for the primary key. Naming it keeps it among the columns that are written. */
  pkey?: string | undefined;
  /** For a column whose value is null or empty, the other column whose value it gets. */
  innerDefaults?: Readonly<Record<string, string>> | undefined;
  /** The SQL that follows RETURNING. */
  returning?: string | undefined;
}

export interface InsertCommandOptions extends CommandOptions {
  /** SQL expressions to write in place of the view's values, by column. */
  insertValues?: Readonly<Record<string, string>> | undefined;
  /** If true, a key that is null gets the column's default. It needs `pkey`, or `removePkey: false`. */
  coalescePkeyDefault?: boolean | undefined;
  /** The SQL expression to use in place of that default. */
  coalescePkeyDefaultValue?: string | undefined;
}

export interface UpdateCommandOptions extends CommandOptions {
  /** SQL expressions to write in place of the view's values, by column. */
  updateValues?: Readonly<Record<string, string>> | undefined;
  /** The SQL that follows WHERE. By default the row is found by the old value of its key. */
  whereClause?: string | undefined;
}

const [names, pairs] = [listOf(text), mapOf(text)];
const COLUMNS = {
  table: text,
  tableAlias: text,
  removePkey: flag,
  skipColumns: names,
  remapColumns: pairs,
  prefix: text,
};
const COMMAND = { ...COLUMNS, pkey: text, innerDefaults: pairs, returning: text };
const readColumnOptions = record(COLUMNS, ["table"]);
const readSelect = record(
  {
    ...COLUMNS,
    safeSkipColumns: names,
    columnsList: names,
    columnsOnTop: names,
    columnsAtEnd: names,
    separateFirst: flag,
  },
  ["table"],
);
const readInsert = record(
  { ...COMMAND, insertValues: pairs, coalescePkeyDefault: flag, coalescePkeyDefaultValue: text },
  ["table"],
);
const readUpdate = record({ ...COMMAND, updateValues: pairs, whereClause: text }, ["table"]);

async function mappingOf(db: Db, options: ReturnType<typeof readColumnOptions>, removePkey: boolean): Promise<Mapping> {
  const { tableAlias, skipColumns = [], remapColumns, prefix } = options;
  const table = await readTable(db, options.table);
  checkColumns(table, { skipColumns, remapColumns });
  const keys = table.columns.filter(({ isKey }) => isKey && removePkey).map(({ name }) => name);
  return { table, alias: tableAlias || table.name, skip: [...skipColumns, ...keys], remap: remapColumns, prefix };
}

/** Resolves to a table's columns as a list for SELECT: the primary key, and then the others by name. */
export async function selectColumns(db: Db, options: SelectColumnsOptions): Promise<string> {
  const given = readSelect(options, argumentOf("selectColumns"));
  const { safeSkipColumns = [], columnsList, columnsOnTop = [], columnsAtEnd = [] } = given;
  const mapping = await mappingOf(db, given, given.removePkey ?? false);
  checkColumns(mapping.table, { columnsList, columnsOnTop, columnsAtEnd });
  const rank = ({ name, isKey }: Column): number => {
    if (columnsAtEnd.includes(name)) return columnsOnTop.length + 1 + columnsAtEnd.indexOf(name);
    if (columnsOnTop.includes(name)) return columnsOnTop.indexOf(name);
    return isKey ? -1 : columnsOnTop.length;
  };
  const columns = mappedColumns(mapping)
    .filter(({ name }) => !safeSkipColumns.includes(name) && (columnsList?.includes(name) ?? true))
    .sort((a, b) => rank(a) - rank(b));
  return (given.separateFirst && columns.length > 0 ? ", " : "") + selectList(selected(mapping, columns));
}

/** Resolves to the INSERT with which a view's trigger writes NEW to one table. It is empty if all columns are skipped. */
export async function insertCommand(db: Db, options: InsertCommandOptions): Promise<string> {
  const given = readInsert(options, argumentOf("insertCommand"));
  const { pkey, removePkey = true, insertValues = new Map<string, string>() } = given;
  const mapping = inTrigger(await mappingOf(db, given, removePkey && pkey === undefined));
  const { table } = mapping;
  checkColumns(table, { insertValues });
  if (given.coalescePkeyDefault) {
    const { name, fallback } = pkey === undefined ? requireKey(table) : columnOf(table, pkey, "pkey");
    const value = `COALESCE(${field("NEW", mapping, name)}, ${given.coalescePkeyDefaultValue ?? fallback ?? "NULL"})`;
    if (!insertValues.has(name)) insertValues.set(name, value);
  }
  return insertion(mapping, valuesOf(mapping, insertValues, given.innerDefaults), given.returning);
}

/** Resolves to the UPDATE with which a view's trigger writes NEW to one table. It is empty if all columns are skipped. */
export async function updateCommand(db: Db, options: UpdateCommandOptions): Promise<string> {
  const given = readUpdate(options, argumentOf("updateCommand"));
  const { pkey, removePkey = true, updateValues, whereClause } = given;
  const mapping = inTrigger(await mappingOf(db, given, removePkey && pkey === undefined && whereClause === undefined));
  const { table } = mapping;
  checkColumns(table, { updateValues });
  function byKey(): string {
    const { name } = pkey === undefined ? requireKey(table) : columnOf(table, pkey, "pkey");
    return `${read(mapping, name)} = ${updateValues?.get(name) ?? field("OLD", mapping, name)}`;
  }
  const values = valuesOf(mapping, updateValues, given.innerDefaults);
  return values.size === 0 ? "" : update(mapping, values, whereClause ?? byKey(), given.returning);
}
