import type { ColumnShape, EnumShape, Rename, TableName, TableShape, ValueRename } from "../../engine/schema-writer.js";

/** A table that two schemas both have, and what happens to its columns between them. */
export interface KeptTable {
  from: TableShape;
  to: TableShape;
  kept: { from: ColumnShape; to: ColumnShape }[];
  dropped: ColumnShape[];
  added: ColumnShape[];
  /** The new columns to which the migration gives a value in every row. They are not among `added`. */
  filled?: ColumnShape[];
}

/** What happens to the tables between two schemas. */
export interface TableChanges {
  kept: KeptTable[];
  dropped: TableShape[];
  added: TableShape[];
}

export function isSameTable(a: TableName, b: TableName): boolean {
  return a.name === b.name && a.schema === b.schema;
}

/** Names a table for people, who leave out PostgreSQL's default schema. */
export function tableLabel({ schema, name }: TableName): string {
  return schema === undefined || schema === "public" ? name : `${schema}.${name}`;
}

/** Returns the name that a table, or a column of it, has after the renames. There is none if another takes its name. */
export function nameAfter(renames: readonly Rename[], table: TableName, column?: string): string | undefined {
  const own = renames.find((it) => it.column === column && isSameTable(it.table, table));
  const isRival = (it: Rename): boolean =>
    column === undefined
      ? it.column === undefined && isSameTable({ schema: it.toSchema ?? it.table.schema, name: it.to }, table)
      : it.column !== undefined && it.to === column && isSameTable(it.table, table);
  return own?.to ?? (renames.some(isRival) ? undefined : (column ?? table.name));
}

export function schemaAfter(renames: readonly Rename[], table: TableName): string | undefined {
  return renames.find((it) => it.toSchema !== undefined && isSameTable(it.table, table))?.toSchema ?? table.schema;
}

/** Pairs the tables and columns of two schemas by name. A rename of a column names its table as `from` does. */
export function compareTables(
  from: readonly TableShape[],
  to: readonly TableShape[],
  renames: readonly Rename[],
): TableChanges {
  const kept = from.flatMap((old): KeptTable[] => {
    const newName = nameAfter(renames, old);
    const next = to.find((it) => it.schema === schemaAfter(renames, old) && it.name === newName);
    if (!next) return [];
    const pairs = old.columns.flatMap((column) => {
      const renamed = nameAfter(renames, old, column.name);
      const twin = next.columns.find(({ name }) => name === renamed);
      return twin ? [{ from: column, to: twin }] : [];
    });
    const dropped = old.columns.filter((column) => !pairs.some((pair) => pair.from === column));
    const added = next.columns.filter((column) => !pairs.some((pair) => pair.to === column));
    return [{ from: old, to: next, kept: pairs, dropped, added }];
  });
  return {
    kept,
    dropped: from.filter((table) => !kept.some((it) => it.from === table)),
    added: to.filter((table) => !kept.some((it) => it.to === table)),
  };
}

/** An enum that two schemas both have, with the values that only one of them has. */
export interface KeptEnum {
  type: TableName;
  dropped: string[];
  added: string[];
}

export function compareEnums(
  from: readonly EnumShape[],
  to: readonly EnumShape[],
  renames: readonly ValueRename[],
): KeptEnum[] {
  return from.flatMap(({ values, ...type }) => {
    const wanted = to.find((it) => isSameTable(it, type))?.values;
    if (!wanted) return [];
    const own = renames.filter((it) => isSameTable(it.type, type));
    const renamed = values.map((value) => own.find((it) => it.value === value)?.to ?? value);
    return {
      type,
      dropped: renamed.filter((it) => !wanted.includes(it)),
      added: wanted.filter((it) => !renamed.includes(it)),
    };
  });
}

/** Gives a sentence for each table or column whose values the change throws away. */
export function droppedData({ kept, dropped }: TableChanges): string[] {
  const ofColumns = ({ from: table, dropped: columns, kept: pairs }: KeptTable): string[] => [
    ...columns
      .filter(({ generated }) => !generated)
      .map(({ name }) => `The column ${tableLabel(table)}.${name} is dropped, with its values.`),
    ...pairs
      .filter(({ from, to }) => to.generated && !from.generated)
      .map(({ from }) => `The column ${tableLabel(table)}.${from.name} becomes computed, and loses its values.`),
  ];
  return [
    ...dropped.map((table) => `The table ${tableLabel(table)} is dropped, with its rows.`),
    ...kept.flatMap(ofColumns),
  ];
}

/** Says whether an INSERT has to give the column a value. */
export function isRequired({ nullable, hasDefault, generated }: ColumnShape): boolean {
  return !nullable && !hasDefault && !generated;
}

/** Gives a sentence for each column that rows which exist already may not satisfy, in either direction. */
export function requiredColumns({ kept }: TableChanges): string[] {
  return kept.flatMap(({ to: table, added, dropped, kept: pairs }) => {
    const label = ({ name }: ColumnShape): string => `${tableLabel(table)}.${name}`;
    return [
      ...added
        .filter(isRequired)
        .map(
          (it) =>
            `The new column ${label(it)} is NOT NULL and has no default, so rows that exist already have no value for it. Give it a default, or add it as nullable and fill it first.`,
        ),
      ...pairs
        .filter(({ from, to }) => from.nullable && !to.nullable)
        .map(({ to }) => `The column ${label(to)} becomes NOT NULL. Fill its NULL values before this migration runs.`),
      ...dropped
        .filter(isRequired)
        .map(
          (it) =>
            `The rollback adds ${label(it)} again as NOT NULL with no default, which rows in the table cannot satisfy.`,
        ),
    ];
  });
}
