import type { SchemaObject } from "../../engine/schema-object.js";
import type { ReadOptions } from "../../engine/schema-writer.js";
import type { Toolkit } from "../../engine/toolkit.js";
import { MigrateError } from "../../errors.js";
import type { HistoryTables } from "../../history/tables.js";
import { withoutHistory } from "../snapshot.js";
import { describeNotCompared, notCompared } from "../unread.js";
import type { Workshop } from "./workshop.js";

/** One database's schema in two forms: `objects` to compare, and the engine's `model` to write SQL from. */
export interface Schema {
  objects: SchemaObject[];
  model: unknown;
}

/** The part of a database that is read. */
export interface Scope {
  /** Whether owners and grants are read. */
  privileges: boolean;
  /** Removes the objects that are not the project's from a snapshot. */
  keep(objects: SchemaObject[]): SchemaObject[];
}

/** Reads a scratch database's objects for a comparison, with owners and grants if the engine can write those. */
export async function readObjects(
  { setup, writer }: Workshop,
  tables: HistoryTables,
  { keep }: Pick<Scope, "keep">,
): Promise<SchemaObject[]> {
  const all = await setup.toolkit.snapshot(tables.backend, { privileges: writer.writesPrivileges });
  return keep(withoutSecrets(withoutHistory(all, tables)));
}

/**
 * Reads the schema of a scratch database or, given the `live` toolkit and a name, of a database that is in use. It
 * throws if a part cannot be read, since SQL that was written without that part would drop it or lack it.
 */
export async function readSchema(
  { setup, writer }: Workshop,
  tables: HistoryTables,
  { privileges, keep }: Scope,
  live?: { toolkit: Toolkit; name: string },
): Promise<Schema> {
  const all = await (live ?? setup).toolkit.snapshot(tables.backend, { privileges });
  const own = withoutHistory(all, tables);
  const objects = keep(withoutSecrets(own));
  const unread = notCompared(objects, []).map((it) => describeNotCompared(it, live?.name ?? "the scratch database"));
  if (unread.length > 0) {
    const lines = [
      "A part of the schema cannot be read, so nothing was written.",
      ...unread.map((it) => `Not read: ${it}`),
    ];
    throw new MigrateError("CANNOT_GENERATE", lines.join("\n"));
  }

  const tableOf = ({ schema, table }: Pick<SchemaObject, "schema" | "table">): string =>
    JSON.stringify([schema, table]);
  const lacking = <T>(key: (object: SchemaObject) => T): Set<T> => {
    const kept = new Set(own.map(key));
    return new Set(all.map(key).filter((it) => !kept.has(it)));
  };
  const [toolTables, toolSchemas] = [lacking(tableOf), lacking(({ schema }) => schema)];
  const includes: ReadOptions["includes"] = (object) =>
    !(object.table !== undefined && toolTables.has(tableOf(object))) &&
    !(object.schema !== undefined && toolSchemas.has(object.schema)) &&
    keep([{ ...object, name: "", definition: "" }]).length > 0;
  return { objects, model: await writer.read(tables.backend, { includes, privileges }) };
}

/** No password is ever written as SQL, so passwords are not compared either. */
function withoutSecrets(objects: readonly SchemaObject[]): SchemaObject[] {
  return objects.map(({ secret: _, ...object }) => object);
}

export function withoutPrivileges(objects: readonly SchemaObject[]): SchemaObject[] {
  return objects.filter(({ kind }) => kind !== "privileges");
}

/** Says whether a snapshot has a grant or a revocation, and not only owners. A dump may have the usual ones on `public`. */
export function hasGrants(objects: readonly SchemaObject[]): boolean {
  return objects.some(
    ({ kind, name }) => kind === "privileges" && !/ OWNER$|^schemas public TO (PUBLIC|postgres)$/.test(name),
  );
}
