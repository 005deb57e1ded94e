import { type Db, MigrateError } from "../../src/index.js";
import { argumentOf, flag, mapOf, record, text } from "../options.js";
import { unquoted } from "../relations.js";
import {
  aliased,
  defaulted,
  field,
  insertion,
  inTrigger,
  type Mapping,
  read,
  selected,
  update,
  valuesOf,
} from "./statements.js";
import { columnOf, findReference, keyOf, readTable, requireKey } from "./tables.js";
import { createTriggers, createView, setDefault } from "./views.js";

export interface SingleInheritanceOptions {
  /** The parent's table, as `name` or `schema.name`. */
  parentTable: string;
  childTable: string;
  /** The default is the schema of the two tables. */
  viewSchema?: string | undefined;
  /** The default is `vw_PARENT_CHILD`. */
  viewName?: string | undefined;
  /** The child's column that refers to the parent's key. By default the child's foreign key says which. */
  fkey?: string | undefined;
  /** If true, the view's key gets the default of the child's key. */
  pkeyDefaultValue?: boolean | undefined;
  /** For a column of the parent that an insert leaves null or empty, the other column whose value it gets. */
  innerDefaults?: Readonly<Record<string, string>> | undefined;
}

const readOptions = record(
  {
    parentTable: text,
    childTable: text,
    viewSchema: text,
    viewName: text,
    fkey: text,
    pkeyDefaultValue: flag,
    innerDefaults: mapOf(text),
  },
  ["parentTable", "childTable"],
);

/** Returns a hook that creates a view of a child table with its parent's columns, and the triggers that write to both. */
export function singleInheritance(options: SingleInheritanceOptions): (db: Db) => Promise<void> {
  const given = readOptions(options, argumentOf("singleInheritance"));
  return async (db) => {
    const parentTable = await readTable(db, given.parentTable);
    const childTable = await readTable(db, given.childTable);
    if (given.viewSchema === undefined && parentTable.schema !== childTable.schema) {
      const tables = `${given.parentTable} and ${given.childTable}`;
      throw new MigrateError("USAGE", `${tables} are in different schemas, so singleInheritance() needs viewSchema.`);
    }
    const view = {
      schema: unquoted(given.viewSchema ?? parentTable.schema),
      name: unquoted(given.viewName ?? `vw_${parentTable.name}_${childTable.name}`),
    };
    const parentKey = requireKey(parentTable);
    const reference = await findReference(db, childTable, parentTable, given.fkey);
    const childKey = keyOf(childTable) ?? reference;
    for (const [column, other] of given.innerDefaults ?? [])
      if (parentTable.columns.some(({ name }) => name === column)) columnOf(parentTable, other, "innerDefaults");

    const child: Mapping = inTrigger({ table: childTable, alias: childTable.name });
    // The view has the parent's key only once, under the name of the child's reference.
    const parent: Mapping = inTrigger({
      table: parentTable,
      alias: parentTable.name === childTable.name ? `${parentTable.name}_parent`.slice(-40) : parentTable.name,
      remap: new Map([[parentKey.name, reference.name]]),
    });
    const inherited: Mapping = { ...parent, skip: [parentKey.name] };
    await createView(
      db,
      view,
      [...selected(child), ...selected(inherited)],
      [
        aliased(child),
        `LEFT JOIN ${aliased(parent)} ON ${read(parent, parentKey.name)} = ${read(child, reference.name)}`,
      ],
    );

    const newKey = field("NEW", child, reference.name);
    const oldKey = field("OLD", child, reference.name);
    const parentRow = `${read(parent, parentKey.name)} = ${oldKey}`;
    const childRow = `${read(child, childKey.name)} = ${field("OLD", child, childKey.name)}`;
    // As in Pirogue, the child's default comes first, since it may put the child's kind into the key.
    const fits = childKey === reference || childKey.type === parentKey.type;
    await createTriggers(db, view, {
      insert: {
        statements: [
          defaulted(newKey, (fits ? childKey.fallback : null) ?? parentKey.fallback),
          insertion(
            parent,
            valuesOf(parent, undefined, given.innerDefaults),
            `${read(parent, parentKey.name)} INTO ${newKey}`,
          ),
          childKey === reference ? "" : defaulted(field("NEW", child, childKey.name), childKey.fallback),
          insertion(child, valuesOf(child)),
        ],
      },
      update: {
        statements: [update(parent, valuesOf(inherited), parentRow), update(child, valuesOf(child), childRow)],
      },
      delete: {
        statements: [
          `DELETE FROM ${aliased(child)} WHERE ${read(child, reference.name)} = ${oldKey};`,
          `DELETE FROM ${aliased(parent)} WHERE ${parentRow};`,
        ],
      },
    });
    if (given.pkeyDefaultValue) await setDefault(db, view, childKey.name, childKey.fallback);
  };
}
