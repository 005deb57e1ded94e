import type { Db } from "../../src/index.js";
import { argumentOf, flag, mapOf, record } from "../options.js";
import { qualified, quoteName, quoteText } from "../sql-text.js";
import { loadDefinition, sqlWith, type ViewDefinition } from "./definitions.js";
import { type Child, type Merge, mergeReader, readMerge } from "./merge.js";
import { mergeTriggers } from "./merge-triggers.js";
import { singleInheritance } from "./single-inheritance.js";
import { aliased, fragment, mappedColumns, read, type Selected, selected } from "./statements.js";
import { faultOf } from "./tables.js";
import { createTriggers, createView, setDefault } from "./views.js";

export interface MultipleInheritanceOptions {
  /** The values of `{name}` in the definition's SQL, beyond the parameters of the run. */
  variables?: Db["parameters"] | undefined;
  /** If true, each child also gets a view of single inheritance, named `vw_` and its key in `joins`. */
  createJoins?: boolean | undefined;
  /** If true, the view and its enum are dropped first. */
  drop?: boolean | undefined;
}

const readOptions = record({ variables: mapOf((it) => it), createJoins: flag, drop: flag });

/** Returns a hook that creates one view of a parent table and all its children, and the triggers that write to them. */
export function multipleInheritance(
  definition: ViewDefinition,
  options: MultipleInheritanceOptions = {},
): (db: Db) => Promise<void> {
  const { variables = [], createJoins, drop } = readOptions(options, argumentOf("multipleInheritance"));
  return async (db) => {
    const sql = sqlWith({ ...db.parameters, ...Object.fromEntries(variables) });
    const merge = await readMerge(db, await loadDefinition(definition, "multipleInheritance", mergeReader(sql)));
    const { view, type, parent, key } = merge;
    const columns = columnsOf(merge);
    if (drop) await db.query(`DROP VIEW IF EXISTS ${qualified(view)}; DROP TYPE IF EXISTS ${qualified(type)}`);
    await createEnum(db, merge);
    await createView(db, view, columns, fromOf(merge));
    await createTriggers(db, view, mergeTriggers(merge));
    if (merge.definition.pkey_default_value) await setDefault(db, view, key.name, key.fallback);
    for (const { table, label, reference } of createJoins ? merge.children : []) {
      await singleInheritance({
        parentTable: qualified(parent.table),
        childTable: qualified(table),
        fkey: reference.name,
        viewSchema: quoteName(view.schema),
        viewName: `vw_${label}`,
      })(db);
    }
  };
}

/** An enum that is there with the same values is kept, so that the hook can run twice. */
async function createEnum(db: Db, { type, labels }: Merge): Promise<void> {
  const existing = await db.sql<{ label: string }>`
    SELECT enumlabel::text AS label FROM pg_enum WHERE enumtypid = to_regtype(${qualified(type)}::text) ORDER BY enumsortorder`;
  if (existing.length === labels.length && existing.every(({ label }, index) => label === labels[index])) return;
  await db.query(`CREATE TYPE ${qualified(type)} AS ENUM (${labels.map(quoteText).join(", ")})`);
}

function columnsOf(merge: Merge): Selected[] {
  const { definition, type, labels, parent, children, merged, sideJoins } = merge;
  const kind = (label: string): string => `${quoteText(label)}::${qualified(type)}`;
  const ownColumns = (child: Child): Selected[] =>
    selected({ ...child, skip: [...(child.skip ?? []), child.reference.name, ...merged] });
  return [
    { name: type.name, expression: byChild(children, ({ label }) => kind(label), kind(labels[0])) },
    ...selected(parent),
    ...merged.map((name) => mergedColumn(merge, name)),
    ...children.flatMap(ownColumns),
    ...[...(definition.additional_columns ?? [])].map(([name, sql]) => ({ name, expression: fragment(sql) })),
    ...sideJoins.flatMap(({ columns }) => columns),
  ];
}

function mergedColumn({ definition, parent, children }: Merge, name: string): Selected {
  const columnOf = (child: Child) => mappedColumns(child).find((column) => column.name === name);
  const having = children.filter(columnOf);
  const first = having[0] && columnOf(having[0]);
  if (!first) throw faultOf(parent.table, `has no child with the column "${name}", which the view is to merge.`);
  // The view's column keeps the kind and the SRID of the geometry, which QGIS needs, only if every branch has them.
  const isGeometry = definition.merge_geometry_columns?.includes(name);
  return {
    name,
    expression: byChild(having, (child) => read(child, name), isGeometry ? `NULL::${first.type}` : "NULL"),
  };
}

function byChild(children: readonly Child[], valueFor: (child: Child) => string, otherwise: string): string {
  const branches = children.map(
    (child) => `WHEN ${read(child, child.reference.name)} IS NOT NULL THEN ${valueFor(child)}`,
  );
  return branches.length === 0 ? otherwise : `CASE ${branches.join("\n    ")}\n    ELSE ${otherwise} END`;
}

function fromOf({ definition, parent, key, children, sideJoins }: Merge): string[] {
  return [
    aliased(parent),
    ...children.map(
      (child) => `LEFT JOIN ${aliased(child)} ON ${read(child, child.reference.name)} = ${read(parent, key.name)}`,
    ),
    definition.additional_joins ?? "",
    ...sideJoins.map(({ from }) => from),
  ];
}
