import type { SchemaWriter, TableShape } from "../../../../src/engine/schema-writer.js";
import { graft } from "./graft.js";
import { type Access, type Model, type Part, PUBLIC } from "./model.js";
import { change } from "./plan/index.js";
import { defaultOf } from "./plan/plan.js";
import { simple } from "./read/catalogue.js";
import { read } from "./read/index.js";
import { enums, rename } from "./rename.js";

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

export const schemaWriter: SchemaWriter<Model> = {
  writesPrivileges: true,
  writesOnline: true,
  read,
  tables,
  create,
  change,
  graft,
  rename,
  enums,
};
