import type { Db } from "../../src/index.js";
import { isMapping, type Reader, record, text } from "../options.js";
import { byName, name, names, yamlFlag } from "./definitions.js";
import {
  aliased,
  checkColumns,
  fragment,
  insertion,
  type Mapping,
  type Selected,
  selected,
  update,
  valuesOf,
} from "./statements.js";
import { faultOf, readTable } from "./tables.js";

// A side join adds the columns of a further table to a view, by a condition that is written out. Pirogue has no such
// join. The keys are those of the files with which TEKSI's modifications extend its views.

function sideJoinReader(sql: Reader<string>) {
  return record(
    {
      table: text,
      join_on: sql,
      alias: name,
      prefix: text,
      skip_columns: names,
      remap_columns: byName(name),
      remap_columns_select: byName(name),
      read_only: yamlFlag,
      remove_pkey: yamlFlag,
      where_clause: sql,
      case_condition: sql,
      insert_values: byName(sql),
      update_values: byName(sql),
    },
    ["table", "join_on"],
  );
}

export type SideJoinDefinition = ReturnType<ReturnType<typeof sideJoinReader>>;

/** Makes a reader of one entry of `joins`, which is a side join if it has `join_on`. */
export function joinOr<T>(other: Reader<T>, sql: Reader<string>): Reader<T | SideJoinDefinition> {
  return (value, place) => (isMapping(value) && value.join_on ? sideJoinReader(sql) : other)(value, place);
}

/** What a side join adds to a view and to its triggers. */
export interface SideJoin {
  columns: Selected[];
  from: string;
  insert: string;
  update: string;
}

export async function readSideJoin(db: Db, definition: SideJoinDefinition): Promise<SideJoin> {
  const { prefix, skip_columns = [], remap_columns, remap_columns_select, insert_values, update_values } = definition;
  const table = await readTable(db, definition.table);
  checkColumns(table, { skip_columns, remap_columns, remap_columns_select, insert_values, update_values });
  const alias = definition.alias ?? table.name;
  const shown: Mapping = { table, alias, prefix, skip: skip_columns, remap: remap_columns_select };
  const reading = { columns: selected(shown), from: `LEFT JOIN ${aliased(shown)} ON ${fragment(definition.join_on)}` };
  if (definition.read_only ?? true) return { ...reading, insert: "", update: "" };

  const { where_clause, case_condition, remove_pkey } = definition;
  if (where_clause === undefined) throw faultOf(table, "is joined with read_only: false, so it needs a where_clause.");
  // A column that is both skipped and remapped is written from another column of the view, such as the view's key.
  const written: Mapping = {
    ...shown,
    skip: [
      ...skip_columns.filter((column) => !remap_columns?.has(column)),
      ...table.columns.filter(({ isKey }) => isKey && remove_pkey).map((column) => column.name),
    ],
    remap: new Map([...(remap_columns_select ?? []), ...(remap_columns ?? [])]),
  };
  const insert = insertion(written, valuesOf(written, insert_values));
  const change = update(written, valuesOf(written, update_values), where_clause);
  const ifWanted = (sql: string): string =>
    sql && case_condition ? `IF ${fragment(case_condition)} THEN\n${sql}\nEND IF;` : sql;
  // A row from before the extension has no row in this table, and an update alone would lose its new values.
  return {
    ...reading,
    insert: ifWanted(insert),
    update: ifWanted(change && `${change}\nIF NOT FOUND THEN ${insert} END IF;`),
  };
}
