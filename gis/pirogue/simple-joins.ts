import type { Db } from "../../src/index.js";
import { argumentOf, mapOf, type Reader, record, text } from "../options.js";
import { byName, loadDefinition, name, names, sqlWith, type ViewDefinition } from "./definitions.js";
import { joinOr, readSideJoin } from "./side-joins.js";
import { aliased, checkColumns, type Mapping, read, selected } from "./statements.js";
import { columnOf, findLink, readTable, requireKey } from "./tables.js";
import { createView } from "./views.js";

export interface SimpleJoinsOptions {
  /** The values of `{name}` in the definition's SQL, beyond the parameters of the run. */
  variables?: Db["parameters"] | undefined;
}

function definitionReader(sql: Reader<string>) {
  const join = record(
    { table: text, short_alias: name, fkey: name, prefix: text, skip_columns: names, remap_columns: byName(name) },
    ["table"],
  );
  // Pirogue asks for pkey where the table is a view, and then makes no use of it.
  return record({ table: text, view_schema: name, view_name: name, pkey: name, joins: byName(joinOr(join, sql)) }, [
    "table",
    "joins",
  ]);
}

/** Returns a hook that creates a view of a table with the columns of the tables that it refers to. It has no triggers. */
export function simpleJoins(definition: ViewDefinition, options: SimpleJoinsOptions = {}): (db: Db) => Promise<void> {
  const { variables = [] } = record({ variables: mapOf((it) => it) })(options, argumentOf("simpleJoins"));
  return async (db) => {
    const sql = sqlWith({ ...db.parameters, ...Object.fromEntries(variables) });
    const given = await loadDefinition(definition, "simpleJoins", definitionReader(sql));
    const table = await readTable(db, given.table);
    const main: Mapping = { table, alias: table.name };
    const [columns, from] = [selected(main), [aliased(main)]];
    for (const [alias, join] of given.joins) {
      if ("join_on" in join) {
        const side = await readSideJoin(db, { ...join, read_only: true });
        columns.push(...side.columns);
        from.push(side.from);
        continue;
      }
      const { fkey, prefix, skip_columns, remap_columns } = join;
      const other = await readTable(db, join.table);
      checkColumns(other, { skip_columns, remap_columns });
      const { column, target } =
        fkey === undefined
          ? await findLink(db, table, other)
          : { column: columnOf(table, fkey, "fkey").name, target: requireKey(other).name };
      const joined = {
        table: other,
        alias: join.short_alias ?? alias,
        prefix,
        skip: skip_columns,
        remap: remap_columns,
      };
      columns.push(...selected(joined));
      from.push(`LEFT JOIN ${aliased(joined)} ON ${read(joined, target)} = ${read(main, column)}`);
    }
    const view = { schema: given.view_schema ?? table.schema, name: given.view_name ?? `vw_${table.name}` };
    await createView(db, view, columns, from);
  };
}
