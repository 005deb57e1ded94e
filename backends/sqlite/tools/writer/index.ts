import type { Rename, SchemaWriter, TableShape } from "../../../../src/engine/schema-writer.js";
import { MigrateError } from "../../../../src/errors.js";
import { folded } from "../spelling.js";
import { change } from "./change.js";
import { create } from "./create.js";
import type { Model, Table } from "./model.js";
import { freeName, named, sqlName } from "./names.js";
import { read } from "./read.js";
import { isNullable } from "./risks.js";
import { storageOf } from "./virtual.js";

/** The shell's .schema and .dump show SQLite's own tables, which no statement may create. */
const ON_INTERNAL_TABLE = /^(CREATE TABLE( IF NOT EXISTS)?|INSERT INTO|DELETE FROM) "?sqlite_(sequence|stat\d)\b/i;

/** Rows add nothing to a schema, except for those that declare a virtual table, and those that its module reads on opening it. */
const FILLS_TABLE = /^INSERT INTO (?!["']?sqlite_(schema|master)\b|[^(]*_(config|data|node|stat)["']?[ (])/i;

function shapeOf(table: Table): TableShape {
  const columns = table.columns.map((column) => ({
    name: column.name,
    type: column.type,
    nullable: isNullable(table, column),
    hasDefault: column.default !== undefined || column.name === table.rowidColumn,
    generated: column.generated !== undefined,
  }));
  return { name: table.name, columns };
}

function rename({ tables, dependents }: Model, { table: { name }, column, to }: Rename): string[] {
  const renameTable = (old: string, next: string): string => `ALTER TABLE ${sqlName(old)} RENAME TO ${sqlName(next)}`;
  if (column === undefined) {
    if (folded(name) !== folded(to)) return [renameTable(name, to)];
    // SQLite takes a name that differs only in case for one that is in use.
    const spare = freeName(`new_${to}`, [...tables, ...dependents]);
    return [renameTable(name, spare), renameTable(spare, to)];
  }
  if (named(tables, name)?.module) {
    const problem = `SQLite cannot rename the column ${column} of the virtual table ${name}.`;
    throw new MigrateError("CANNOT_GENERATE", `${problem} Write that change by hand.`);
  }
  return [`ALTER TABLE ${sqlName(name)} RENAME COLUMN ${sqlName(column)} TO ${sqlName(to)}`];
}

export const schemaWriter: SchemaWriter<Model> = {
  read,
  tables: ({ tables }) => tables.filter((table) => storageOf(table) === "own").map(shapeOf),
  create,
  change,
  rename,
  ignoresCaseOf: ["table", "column"],
  isDumpNoise: (statement) => ON_INTERNAL_TABLE.test(statement) || FILLS_TABLE.test(statement),
};
