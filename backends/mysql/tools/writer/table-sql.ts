import { dialect } from "../../dialect.js";
import type { Clause, Column, ForeignKey, Index, Partitioning, Table } from "./model.js";
import { asPrinted, type Statement } from "./statements.js";

const { quoteName } = dialect;

export function characterSetOf(collation: string): string {
  return collation.replace(/_.*/, "");
}

/** Writes a column's definition. Its collation is left out if it is `inherited`, the default of its table. */
export function columnSql({ name, type, storage, collation, attributes }: Column, inherited?: string): string {
  const own = collation && collation !== inherited && `CHARACTER SET ${characterSetOf(collation)} COLLATE ${collation}`;
  return [quoteName(name), type, storage, own, attributes].filter(Boolean).join(" ");
}

function listSql(lines: readonly string[]): string {
  return `(\n  ${lines.join(",\n  ")}\n)`;
}

export function partitionsSql(partitions: readonly Clause[]): string {
  return listSql(partitions.map(({ sql }) => sql));
}

export function partitioningSql({ scheme, partitions }: Partitioning): string {
  return partitions.length > 0 ? `${scheme} ${partitionsSql(partitions)}` : scheme;
}

/** Creates a table with those of its foreign keys that are given. */
export function createTable(table: Table, foreignKeys: readonly ForeignKey[]): Statement {
  const { columns, indexes, periods, checks, options, versioned, partitioning } = table;
  const lines = [
    ...columns.map((column) => columnSql(column, table.collation)),
    ...[...indexes, ...periods, ...foreignKeys, ...checks].map(({ sql }) => sql),
  ];
  const settings = [...options.values(), ...(versioned ? ["WITH SYSTEM VERSIONING"] : [])];
  const sql = `CREATE TABLE ${quoteName(table.name)} ${listSql(lines)} ${settings.join(" ")}`;
  return asPrinted(partitioning ? `${sql}\n${partitioningSql(partitioning)}` : sql);
}

/** Alters a table as it is at that moment. `last` is a clause about partitions, which no comma may precede. */
export function alterTable(
  { name, versioned }: Pick<Table, "name" | "versioned">,
  clauses: readonly string[],
  last = "",
): Statement[] {
  const parts = [clauses.join(",\n  "), last].filter(Boolean);
  if (parts.length === 0) return [];
  const gap = clauses.length + parts.length > 2 ? "\n  " : " ";
  const statement = asPrinted([`ALTER TABLE ${quoteName(name)}`, ...parts].join(gap));
  return [{ ...statement, system_versioning_alter_history: versioned ? "KEEP" : undefined }];
}

export function dropIndex({ name }: Index): string {
  return name === "PRIMARY" ? "DROP PRIMARY KEY" : `DROP KEY ${quoteName(name)}`;
}

export function dropCheck({ name }: Clause, isMariaDb: boolean): string {
  return `DROP ${isMariaDb ? "CONSTRAINT" : "CHECK"} ${quoteName(name)}`;
}

export function add({ sql }: Clause): string {
  return `ADD ${sql}`;
}
