import { dialect } from "../../dialect.js";
import { outdatedIndexes, startsWith } from "./indexes.js";
import { type ForeignKey, named, namedInAnyCase, type Schema, type Table } from "./model.js";
import type { Statement } from "./statements.js";
import { add, alterTable } from "./table-sql.js";

/** Says whether a table changes in a way that the server refuses while a foreign key rests on these columns. */
function disturbs(from: Table | undefined, to: Table | undefined, columns: readonly string[]): boolean {
  if (!from || !to) return false;
  const traits = (table: Table, name: string): string => {
    const column = namedInAnyCase(table.columns, name);
    return [
      column?.name,
      column?.type,
      column?.collation,
      column?.nullable,
      column?.autoIncrement,
      column?.generated,
    ].join();
  };
  const outdated = outdatedIndexes(from, to);
  return (
    from.options.get("ENGINE") !== to.options.get("ENGINE") ||
    columns.some((name) => traits(from, name) !== traits(to, name)) ||
    outdated.some((index) => startsWith(index.columns, columns))
  );
}

/** Says whether a foreign key of `table` has to be out of the way while the tables at its two ends are altered. */
export function isInTheWay(key: ForeignKey, table: Table, from: Schema, to: Schema): boolean {
  return (
    disturbs(table, named(to.tables, table.name), key.columns) ||
    disturbs(named(from.tables, key.parent), named(to.tables, key.parent), key.parentColumns)
  );
}

export function dropForeignKeys(table: Table, keys: readonly ForeignKey[]): Statement[] {
  return alterTable(
    table,
    keys.map(({ name }) => `DROP FOREIGN KEY ${dialect.quoteName(name)}`),
  );
}

/** The server checks the rows against each key. Only a key to a table that does not exist needs that check turned off. */
export function addForeignKeys(table: Table, keys: readonly ForeignKey[], schema: Schema): Statement[] {
  const dangling = keys.filter(({ parent }) => parent !== undefined && !named(schema.tables, parent));
  return [
    ...alterTable(table, keys.filter((it) => !dangling.includes(it)).map(add)),
    ...alterTable(table, dangling.map(add)).map((it) => ({ ...it, foreign_key_checks: "0" })),
  ];
}

/** Lists the keys of a table that refer neither to the table itself, nor to another database, nor to one of `others`. */
export function keysBeyond(table: Table, others: readonly Table[]): ForeignKey[] {
  return table.foreignKeys.filter(
    ({ parent }) => parent !== undefined && parent !== table.name && !named(others, parent),
  );
}
