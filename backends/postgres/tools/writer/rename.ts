import type { Rename, SchemaWriter, TableName } from "../../../../src/engine/schema-writer.js";
import { MigrateError } from "../../../../src/errors.js";
import { quoteWhole } from "../names.js";
import type { Model, Part } from "./model.js";
import { literal, splitName, unquoted } from "./sql.js";

function nameOf({ home }: Model, part: Part): TableName {
  const [prefix, own] = splitName(part.name);
  return { schema: prefix ? unquoted(prefix.slice(0, -1)) : home.plain, name: unquoted(own) };
}

function find(model: Model, kind: Part["kind"], { schema, name }: TableName): Part | undefined {
  return [...model.parts.values()].find((part) => {
    const own = part.kind === kind ? nameOf(model, part) : undefined;
    return own?.name === name && own.schema === schema;
  });
}

function missing(...names: string[]): never {
  throw new MigrateError("CANNOT_GENERATE", `There is no ${names.join(".")} to rename.`);
}

export function rename(model: Model, { table, column, to, toSchema }: Rename): string[] {
  const found = find(model, "table", table) ?? missing(table.name);
  if (toSchema !== undefined) return move(model, found, table, { schema: toSchema, name: to });
  if (column === undefined) return [`ALTER TABLE ${found.name} RENAME TO ${quoteWhole(to)}`];
  const renamed =
    [...model.parts.values()].find((it) => it.kind === "column" && it.holder === found.id && it.plain === column) ??
    missing(table.name, column);
  // The column of a child table is renamed with its parent's.
  return renamed.copy ? [] : [`ALTER TABLE ${found.name} RENAME COLUMN ${renamed.name} TO ${quoteWhole(to)}`];
}

/** The table's indexes and sequences move with it. */
function move(model: Model, part: Part, from: TableName, to: { schema: string; name: string }): string[] {
  const [schema, name] = [quoteWhole(to.schema), quoteWhole(to.name)];
  const exists =
    to.schema === model.home.plain ||
    [...model.parts.values()].some((it) => it.kind === "schema" && unquoted(it.name) === to.schema);
  const creation = exists ? [] : [`CREATE SCHEMA ${schema}`];
  const [prefix, own] = splitName(part.name);
  if (from.name === to.name) return [...creation, `ALTER TABLE ${part.name} SET SCHEMA ${schema}`];
  // Between the two statements the table has one of its names in the other schema, where that may be taken.
  if (find(model, "table", { schema: from.schema, name: to.name }))
    return [
      ...creation,
      `ALTER TABLE ${part.name} SET SCHEMA ${schema}`,
      `ALTER TABLE ${schema}.${own} RENAME TO ${name}`,
    ];
  return [
    ...creation,
    `ALTER TABLE ${part.name} RENAME TO ${name}`,
    `ALTER TABLE ${prefix}${name} SET SCHEMA ${schema}`,
  ];
}

export const enums: NonNullable<SchemaWriter<Model>["enums"]> = {
  shapes: (model) =>
    [...model.parts.values()].flatMap((it) => (it.kind === "enum" ? { ...nameOf(model, it), values: it.labels } : [])),
  rename(model, { type, value, to }) {
    const { name } = find(model, "enum", type) ?? missing(type.name, value);
    return `ALTER TYPE ${name} RENAME VALUE ${literal(value)} TO ${literal(to)}`;
  },
};
