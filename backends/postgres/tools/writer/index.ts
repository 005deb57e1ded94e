import type { Rename, SchemaWriter, TableShape } from "../../../../src/engine/schema-writer.js";
import { MigrateError } from "../../../../src/errors.js";
import { quoteWhole } from "../names.js";
import { graft } from "./graft.js";
import { type Access, type Model, type Part, PUBLIC } from "./model.js";
import { change } from "./plan/index.js";
import { defaultOf } from "./plan/plan.js";
import { simple } from "./read/catalogue.js";
import { read } from "./read/index.js";

function tables(model: Model): TableShape[] {
  const parts = [...model.parts.values()];
  const identities = new Set(parts.flatMap((part) => (part.kind === "sequence" && part.identity ? part.holder : [])));
  const shapes = new Map(
    parts.flatMap((part): [string, TableShape][] =>
      part.kind === "table" && !part.foreign ? [[part.id, { ...part.table, columns: [] }]] : [],
    ),
  );
  for (const column of parts.filter((part) => part.kind === "column").sort((a, b) => a.position - b.position)) {
    shapes.get(column.holder ?? "")?.columns.push({
      name: column.plain,
      type: column.type.sql,
      nullable: !column.notNull && !column.constrained,
      hasDefault: column.typeHasDefault || identities.has(column.id) || defaultOf(model, column.id) !== undefined,
      generated: column.generated !== null,
    });
  }
  return [...shapes.values()];
}

/** Returns the owner and the grants of the schema public in a new database. */
function publicAccess({ version }: Model, access: Access): Access {
  const open = version >= 15 ? ["USAGE"] : ["USAGE", "CREATE"];
  const grants = open.map((privilege) => ({ to: "PUBLIC", privilege, grantable: false, by: null }));
  return {
    ...access,
    owner: version >= 15 ? "pg_database_owner" : access.owner,
    grants: [...access.initial, ...grants],
  };
}

/** A project's own schema may exist already, since `--create-schema` makes it and no migration does. */
function create(model: Model): string[] {
  const { home, parts } = model;
  const own = home.plain === "public" ? undefined : parts.get(`SCHEMA ${home.sql}`);
  const access = parts.get(PUBLIC)?.access;
  const given: Part[] = [
    {
      ...simple("SCHEMA", "public", "schema", "CREATE SCHEMA public"),
      kind: "schema",
      access: access && publicAccess(model, access),
    },
  ];
  if (own)
    given.push({
      ...own,
      settings: {},
      access: own.access && { ...own.access, owner: "CURRENT_USER", grants: own.access.initial },
    });
  const empty: Model = { ...model, parts: new Map(given.map((part) => [part.id, part])), defaultGrants: [] };
  return [
    ...(own ? [`CREATE SCHEMA IF NOT EXISTS ${home.sql}`, `SET search_path = ${home.sql}`] : []),
    ...change(empty, model, { online: false }).stages.flatMap(({ statements }) => statements),
  ];
}

function rename({ parts }: Model, { table, column, to }: Rename): string[] {
  const all = [...parts.values()];
  const found = all.find(
    (it) => it.kind === "table" && it.table.schema === table.schema && it.table.name === table.name,
  );
  const renamed = all.find((it) => it.kind === "column" && it.holder === found?.id && it.plain === column);
  if (!found || (column !== undefined && !renamed))
    throw new MigrateError(
      "CANNOT_GENERATE",
      `There is no ${[table.name, column].filter(Boolean).join(".")} to rename.`,
    );
  // The column of a child table is renamed with its parent's.
  if (renamed?.copy) return [];
  return [`ALTER TABLE ${found.name} RENAME ${renamed ? `COLUMN ${renamed.name} ` : ""}TO ${quoteWhole(to)}`];
}

export const schemaWriter: SchemaWriter<Model> = {
  writesPrivileges: true,
  writesOnline: true,
  read,
  tables,
  create,
  change,
  graft,
  rename,
};
