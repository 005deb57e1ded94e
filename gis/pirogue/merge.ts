import type { Db } from "../../src/index.js";
import { byCodePoint } from "../../src/text/code-point-order.js";
import { listOf, type Reader, record, text } from "../options.js";
import { byName, name, names, yamlFlag } from "./definitions.js";
import { joinOr, readSideJoin, type SideJoin } from "./side-joins.js";
import { checkColumns, type Mapping, type Values } from "./statements.js";
import { type Column, findReference, readTable, requireKey } from "./tables.js";
import type { View } from "./views.js";

export function mergeReader(sql: Reader<string>) {
  const trigger = record({ declare: listOf(sql), pre: sql, post: sql });
  const join = record(
    {
      table: text,
      short_alias: name,
      fkey: name,
      prefix: text,
      skip_columns: names,
      remap_columns: byName(name),
      insert_values: byName(sql),
      update_values: byName(sql),
    },
    ["table"],
  );
  return record(
    {
      table: text,
      view_schema: name,
      view_name: name,
      alias: name,
      short_alias: name,
      type_name: name,
      joins: byName(joinOr(join, sql)),
      insert_trigger: trigger,
      update_trigger: trigger,
      allow_type_change: yamlFlag,
      allow_parent_only: yamlFlag,
      additional_columns: byName(sql),
      additional_joins: sql,
      merge_columns: names,
      merge_geometry_columns: names,
      pkey_default_value: yamlFlag,
    },
    ["table", "joins"],
  );
}

export type MergeDefinition = ReturnType<ReturnType<typeof mergeReader>>;

/** One kind of row of a merge view, with the table that holds what only this kind has. */
export interface Child extends Mapping {
  /** The kind's value in the view's type column. */
  label: string;
  reference: Column;
  insertValues: Values;
  updateValues: Values;
}

/** A definition of multiple inheritance, with what the catalog knows of its tables. */
export interface Merge {
  definition: MergeDefinition;
  view: View;
  /** The enum of the kinds. The view's first column has the same name. */
  type: View;
  /** The parent's name in messages. */
  alias: string;
  parent: Mapping;
  key: Column;
  /** The enum's values: that of a row without a child, and then the children's as they were written. */
  labels: [string, ...string[]];
  /** In the order of their labels' names. */
  children: Child[];
  /** The columns that several children share in the view. */
  merged: string[];
  sideJoins: SideJoin[];
}

export async function readMerge(db: Db, definition: MergeDefinition): Promise<Merge> {
  const table = await readTable(db, definition.table);
  const key = requireKey(table);
  const { alias = table.name, view_schema: schema = table.schema, allow_parent_only = true } = definition;
  const merged = [...new Set([...(definition.merge_columns ?? []), ...(definition.merge_geometry_columns ?? [])])];
  const children: Child[] = [];
  const sideJoins: SideJoin[] = [];
  for (const [label, join] of definition.joins) {
    if ("join_on" in join) {
      sideJoins.push(await readSideJoin(db, join));
      continue;
    }
    const { skip_columns = [], remap_columns = new Map(), insert_values = new Map(), update_values = new Map() } = join;
    const childTable = await readTable(db, join.table);
    checkColumns(childTable, { skip_columns, remap_columns, insert_values, update_values });
    const reference = await findReference(db, childTable, table, join.fkey);
    children.push({
      label,
      reference,
      table: childTable,
      alias: join.short_alias ?? label,
      prefix: join.prefix,
      // The view never shows the reference, and the triggers always write it.
      skip: skip_columns.filter((column) => column !== reference.name),
      remap: new Map([...remap_columns, ...merged.map((column) => [column, column] as const)]),
      insertValues: insert_values,
      updateValues: update_values,
    });
  }
  return {
    definition,
    view: { schema, name: definition.view_name ?? `vw_merge_${table.name}` },
    type: { schema, name: definition.type_name ?? `${alias}_type` },
    alias,
    parent: { table, alias: definition.short_alias ?? alias },
    key,
    labels: [allow_parent_only ? alias : "unknown", ...children.map(({ label }) => label)],
    children: children.toSorted((a, b) => byCodePoint(a.label, b.label)),
    merged,
    sideJoins,
  };
}
