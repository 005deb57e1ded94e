import type { Attribute, Viewable } from "../metamodel.js";
import { type Draft, type DraftColumn, pointer } from "./draft.js";
import { classesStoredWith, type Holder, type Layout } from "./layout.js";
import { type Mapping, pathOf } from "./mapping.js";
import { refusal } from "./refusal.js";
import { literal } from "./sql.js";

/** A table that is being filled with columns, and all that the filling needs. */
export interface Site extends Mapping {
  layout: Layout;
  /** The tables of all classes, since an attribute adds a column to the table of its structure. */
  drafts: Map<string, Draft>;
  table: Draft;
  /** The class table. For the table of a collection, it is the table that the values belong to. */
  holder: Holder;
}

/** Adds rows of `t_ili2db_column_prop` for a column. `subtype` limits them to one of the classes in the table. */
export function describe(
  site: Site,
  column: string,
  tags: Record<string, string | undefined>,
  subtype?: Viewable,
): void {
  const subject = {
    tablename: site.table.name,
    subtype: subtype ? site.names.table(subtype) : null,
    columnname: column,
  };
  site.columnProperties.set(subject, tags);
}

/** Adds a column that points at the table `target`. */
export function addPointer(site: Site, name: string, target: Holder, more: Partial<DraftColumn>): void {
  site.table.columns.push({ ...pointer(site.options, name, target.name), ...more });
  describe(site, name, { foreignKey: target.name });
}

/** Adds the column by which a row of a structure or a collection points at the row whose `attribute` it is. */
export function addOwner(site: Site, attribute: Attribute, owner: Holder, more: Partial<DraftColumn>): void {
  const wish = site.names.pair(owner.name, site.translate(attribute).name);
  const name = site.names.column(site.table.name, { iliName: attribute.qualifiedName, wish, target: owner.name });
  const origin = { element: pathOf(attribute), part: "owner", target: pathOf(owner.viewable) };
  addPointer(site, name, owner, { ...more, origin });
}

/** Returns the condition that a column holds the table name of one of the classes. */
export function oneOf(site: Site, column: string, subject: Viewable, classes: Viewable[], operator = "IN"): string {
  if (classes.length === 0) {
    throw refusal(subject, `ili2pg cannot write a check for ${subject.qualifiedName}, which has no concrete class.`);
  }
  const names = classes.map((each) => site.names.table(each)).sort();
  return `${column} ${operator} (${names.map(literal).join(", ")})`;
}

/** Adds the check that one of the columns is set. With `within`, it holds only for the objects of that class. */
export function requireOne(site: Site, name: string, columns: string[], within?: Viewable): void {
  if (columns.length === 0) return;
  const typed = within && site.table.columns.some((column) => column.name === "t_type");
  const others = typed ? [oneOf(site, "t_type", within, classesStoredWith(site.layout, within), "NOT IN")] : [];
  const condition = [...others, ...columns.map((column) => `${column} IS NOT NULL`)].join(" OR ");
  site.table.checks = new Map(site.table.checks).set(`ili_${name}`, condition);
}
