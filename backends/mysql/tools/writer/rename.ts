import type { Rename } from "../../../../src/engine/schema-writer.js";
import { dialect } from "../../dialect.js";
import { unquoted } from "../bytes.js";
import { nestedTokens } from "../snapshot/shown.js";
import { type Clause, cannotWrite, described, isSameName, named, type Schema, type Table } from "./model.js";
import { withSettings } from "./statements.js";
import { add, alterTable, columnSql, dropCheck, dropIndex } from "./table-sql.js";

const { quoteName } = dialect;

/** MariaDB follows a renamed column into expressions. MySQL refuses, unless the same statement writes them anew. */
function rewrittenExpressions(table: Table, column: string, to: string): string[] {
  const renamed = (sql: string): string =>
    nestedTokens(sql)
      .filter(({ type, text, depth }) => type === "name" && depth > 0 && isSameName(unquoted(text), column))
      .reduceRight((rest, { start, end }) => rest.slice(0, start) + quoteName(to) + rest.slice(end), sql);
  const anew = (clause: Clause, drop: string): string[] =>
    renamed(clause.sql) === clause.sql ? [] : [drop, add({ ...clause, sql: renamed(clause.sql) })];
  const definitions = table.columns.map((it) => columnSql(it, table.collation));
  return [
    ...definitions.filter((sql) => renamed(sql) !== sql).map((sql) => `MODIFY COLUMN ${renamed(sql)}`),
    ...table.indexes
      .filter((it) => it.columns.some((part) => part.startsWith("(")))
      .flatMap((it) => anew(it, dropIndex(it))),
    ...table.checks.flatMap((it) => anew(it, dropCheck(it, false))),
  ];
}

export function rename(schema: Schema, { table: { name }, column, to }: Rename): string[] {
  if (column === undefined) return [`RENAME TABLE ${quoteName(name)} TO ${quoteName(to)}`];
  const table = named(schema.tables, name);
  if (!table) throw cannotWrite(described("column", name, column), "Its table does not exist.");
  const clauses = [
    `RENAME COLUMN ${quoteName(column)} TO ${quoteName(to)}`,
    ...(schema.isMariaDb ? [] : rewrittenExpressions(table, column, to)),
  ];
  return withSettings(alterTable(table, clauses));
}
