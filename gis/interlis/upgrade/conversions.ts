import type { Row } from "../../../src/index.js";
import { quoteName } from "../../sql-text.js";
import { insertRows, literal, qualified } from "../ili2pg/sql.js";
import { codesOf } from "./enumerations.js";
import { isEnumeration } from "./installed.js";
import { wantedRows } from "./matching.js";
import { type ColumnPair, type ColumnVersion, changedReferences } from "./references.js";
import { type RowChange, successorOf, type Upgrade } from "./versions.js";

// An attribute may change from a text to an enumeration, from an enumeration to a text, or from one enumeration to
// another. Its values then go over by their codes. That happens before the tables are changed, since a new foreign key
// checks the rows at once.

/** The table of an enumeration, as one version has it. */
interface Enumeration {
  name: string;
  rows: Row[];
  columns: { name: string; type: string }[];
  /** The name under which the other version has this table. */
  twin: string | undefined;
  /** Whether the other version has any table of this name. */
  isNameTaken: boolean;
}

/** A column with the enumeration whose ids it holds. Without one, it holds text. */
type Coded = ColumnVersion & { values?: Enumeration };

export interface Conversions {
  change: Partial<RowChange>;
  /** The enumerations that each direction creates early, with their rows. */
  created: { forth: Set<string>; back: Set<string> };
}

export function convertColumns(upgrade: Upgrade): Conversions {
  const created = { forth: new Set<string>(), back: new Set<string>() };
  const change = { before: [] as string[], beforeRollback: [] as string[], losses: [] as string[] };
  const pairs = changedReferences(upgrade);
  for (const [old, next] of pairs) {
    const label = `${old.table}.${old.column}`;
    const [from, to] = withCodes(upgrade, [old, next]);
    if (!from || !to) {
      const held = old.target === undefined ? "values that are not ids" : `ids of the table ${old.target}`;
      change.losses.push(
        `The column ${label} holds ${held}, which lose their meaning, so the migration requires the column to be NULL in every row.`,
      );
      change.before.push(...convert(upgrade, old, next, "NULL"));
      change.beforeRollback.push(...convert(upgrade, next, old, "NULL"));
      continue;
    }
    change.before.push(...convertByCode(upgrade, from, to, created.forth));
    change.beforeRollback.push(...convertByCode(upgrade, to, from, created.back));
    const codes = codesOf(to.values?.rows ?? []);
    if (to.values && !(from.values && codesOf(from.values.rows).every((code) => codes.includes(code))))
      change.losses.push(
        `The column ${label} takes its values from the enumeration ${to.values.name}, so no row may have another value any more.`,
      );
  }
  // PostgreSQL alters no table for which a deferred foreign key is still to be checked.
  for (const statements of pairs.length > 0 ? [change.before, change.beforeRollback] : [])
    statements.unshift("SET CONSTRAINTS ALL IMMEDIATE");
  const rewritten = pairs.map(([{ table }]) => ({ schema: upgrade.installed.schema, name: table }));
  return { change: { ...change, rewritten }, created };
}

/** Returns each version of a column whose values can be told by a code. */
function withCodes(upgrade: Upgrade, [old, next]: ColumnPair): [Coded | undefined, Coded | undefined] {
  const { installed, wanted } = upgrade;
  const oldValues = (name: string): Enumeration => ({
    ...{ name, rows: installed.rows.get(name) ?? [], twin: successorOf(upgrade, name)?.name },
    columns: (installed.tables.get(name) ?? []).map((it) => ({
      name: it,
      type: installed.types.get(`${name}.${it}`) ?? "",
    })),
    isNameTaken: wanted.tables.some((it) => it.name === name),
  });
  const newValues = (name: string): Enumeration => ({
    ...{ name, rows: wantedRows(wanted, name), isNameTaken: installed.tables.has(name) },
    columns: wanted.tables.find((it) => it.name === name)?.columns ?? [],
    twin: [...installed.tables.keys()].find((it) => successorOf(upgrade, it)?.name === name),
  });
  function coded(column: ColumnVersion, valuesOf: (name: string) => Enumeration): Coded | undefined {
    if (column.target === undefined)
      return /^(text|varchar|character varying)[^[]*$/.test(column.type) ? column : undefined;
    const values = valuesOf(column.target);
    const { columns, rows, twin, isNameTaken } = values;
    // An enumeration with extensions has a code several times.
    const isUsable =
      column.type === "bigint" &&
      isEnumeration(columns.map(({ name }) => name)) &&
      codesOf(rows).length === rows.length;
    return isUsable && (twin !== undefined || !isNameTaken) ? { ...column, values } : undefined;
  }
  return [coded(old, oldValues), coded(next, newValues)];
}

function convertByCode(upgrade: Upgrade, from: Coded, to: Coded, created: Set<string>): string[] {
  const sql = (table: string): string => qualified(upgrade.wanted, table);
  const own = `t.${from.column}`;
  const code = from.values ? `(SELECT ilicode FROM ${sql(from.values.name)} WHERE t_id = ${own})` : own;
  if (!to.values) return convert(upgrade, from, to, code);
  const { name, twin, columns, rows } = to.values;
  const conversion = convert(upgrade, from, to, `(SELECT t_id FROM ${sql(twin ?? name)} WHERE ilicode = ${code})`);
  if (twin !== undefined || created.has(name)) return conversion;
  created.add(name);
  const id = ` DEFAULT nextval(${literal(sql(upgrade.wanted.sequence.name))})`;
  const lines = columns.map((it) => `\n  ${it.name} ${it.type}${it.name === "t_id" ? id : ""}`);
  return [`CREATE TABLE ${sql(name)} (${lines.join(",")}\n)`, ...insertRows(sql(name), rows), ...conversion];
}

/**
 * Replaces a column by one of the other version's type, and fails if a value would be lost. The change of the tables that
 * follows gives the new column its constraints and indexes.
 */
function convert({ wanted }: Upgrade, { table, column }: ColumnVersion, to: ColumnVersion, value: string): string[] {
  const alter = `ALTER TABLE ${qualified(wanted, table)}`;
  const guard = quoteName(`each value of ${column} has a counterpart`);
  return [
    `${alter} ADD COLUMN t_converted ${to.type}`,
    ...(value === "NULL"
      ? []
      : [`UPDATE ${qualified(wanted, table)} t SET t_converted = ${value}\nWHERE ${column} IS NOT NULL`]),
    `${alter} ADD CONSTRAINT ${guard} CHECK (${column} IS NULL OR t_converted IS NOT NULL)`,
    `${alter} DROP COLUMN ${column}`,
    `${alter} RENAME COLUMN t_converted TO ${column}`,
  ];
}
