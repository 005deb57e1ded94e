import { allMembers, lineage } from "../inheritance.js";
import type { Attribute, Role, Viewable } from "../metamodel.js";
import { embeddedRoles, isColumnOnly, isPointedAt } from "./associations.js";
import { cardinalityOf, family, rootOf, structureOf, typeOf } from "./effective.js";
import { foldingOf, isMultiGeometry, markOf } from "./folding.js";
import { isGeometry } from "./geometry.js";
import type { Mapping } from "./mapping.js";
import { refusal } from "./refusal.js";

// The layout decides which classes get a table, and which attributes and roles each table stores.

/**
 * Where a class's attributes go, in the words of `t_ili2db_trafo`: into a table of its own, into that and the tables of
 * its extensions, into its base's table, or only into its extensions' tables. An "embedded" association is a column.
 */
type Strategy = "newClass" | "newAndSubClass" | "superClass" | "subClass" | "embedded";

/** One step to a value. `index` numbers the values of an attribute that is expanded into columns. */
export interface Step {
  attribute: Attribute;
  index?: number | undefined;
}

/** Something that a table stores. A "type" is the class of the expanded structure that `path` leads to. */
export type Member =
  | { kind: "attribute"; attribute: Attribute; path: Step[] }
  | { kind: "type"; structure: Viewable; attribute: Attribute; path: Step[] }
  | { kind: "role"; role: Role; embedded: boolean };

/** A table for the objects of a class and, perhaps, of its extensions. */
export interface Holder {
  name: string;
  viewable: Viewable;
  /** The table that has the rest of each object, under the same `t_id`. */
  parent: Holder | undefined;
  /** True if the table holds objects of several classes. */
  mixed: boolean;
  /** The members by their identity, in the order of their columns. */
  members: Map<string, Member>;
  /** The attributes that have several values of a plain type, each with the name of its table. */
  collections: { name: string; attribute: Attribute }[];
}

export interface Layout {
  strategies: Map<Viewable, Strategy>;
  holders: Map<Viewable, Holder>;
}

const MOST_EXPANDED = 5;
const MOST_COLUMNS = 1600;

export function layOut(mapping: Mapping, viewables: Viewable[]): Layout {
  const layout: Layout = { strategies: new Map(), holders: new Map() };
  const { strategies, holders } = layout;
  for (const viewable of viewables) {
    const inheritance = strategyOf(mapping, strategies, viewable);
    strategies.set(viewable, inheritance);
    mapping.transformations.set({ iliname: viewable.qualifiedName }, { inheritance });
    mapping.names.table(viewable);
  }
  for (const [viewable, strategy] of strategies) {
    const holder = strategy === "superClass" ? viewable.base && holders.get(viewable.base) : undefined;
    if (holder) {
      store(mapping, holder, viewable);
      holders.set(viewable, holder);
    } else if (strategy === "newClass" || strategy === "newAndSubClass") {
      holders.set(viewable, newHolder(mapping, layout, viewable));
    }
  }
  return layout;
}

function strategyOf({ options }: Mapping, strategies: Layout["strategies"], viewable: Viewable): Strategy {
  if (isColumnOnly(viewable)) return "embedded";
  if (!options.inheritance) return "newClass";
  if (options.inheritance === "smart2") return viewable.abstract ? "subClass" : "newAndSubClass";
  const [, ...ofBases] = lineage(viewable).map((base) => strategies.get(base));
  if (isPointedAt(viewable) && !ofBases.includes("newClass")) return "newClass";
  if (viewable.abstract) return "subClass";
  return !viewable.base || ofBases[0] === "subClass" ? "newClass" : "superClass";
}

function newHolder(mapping: Mapping, { strategies, holders }: Layout, viewable: Viewable): Holder {
  const [, ...bases] = lineage(viewable);
  const stored = bases.find((base) => strategies.get(base) === "newClass");
  const parent = stored && holders.get(stored);
  const shares = (extension: Viewable) =>
    strategies.get(viewable) === "newClass" || strategies.get(extension) !== "newAndSubClass";
  const mixed = !parent && family(viewable).some((each) => each !== viewable && !each.abstract && shares(each));
  const holder: Holder = {
    name: mapping.names.table(viewable),
    viewable,
    parent,
    mixed,
    members: new Map(),
    collections: [],
  };
  for (const each of [viewable, ...bases]) {
    const strategy = strategies.get(each);
    if (each !== viewable && strategy !== "subClass" && strategy !== "newAndSubClass") break;
    for (const role of allMembers(each, "roles")) add(holder, { kind: "role", role, embedded: false });
    store(mapping, holder, each);
  }
  return holder;
}

/** Adds what `viewable` itself defines to the table. `prefix` is the way into an expanded structure. */
function store(mapping: Mapping, holder: Holder, viewable: Viewable, prefix: Step[] = []): void {
  for (const role of viewable.roles) add(holder, { kind: "role", role, embedded: false });
  const top = prefix.length > 0 ? viewable : holder.viewable;
  for (const attribute of viewable.attributes.filter(({ transient }) => !transient)) {
    // A column that several classes share must take the values of each, so it has the widest definition among them.
    const widest = lineage(attribute).findLast(({ owner }) => lineage(owner).includes(top));
    storeAttribute(mapping, holder, widest ?? attribute, prefix);
  }
  for (const role of embeddedRoles(viewable)) {
    if (isColumnOnly(role.owner) && !role.owner.derivedFrom) add(holder, { kind: "role", role, embedded: true });
  }
}

function storeAttribute(mapping: Mapping, holder: Holder, attribute: Attribute, prefix: Step[]): void {
  const { max } = cardinalityOf(attribute);
  const folding = foldingOf(mapping, attribute);
  const geometry = isGeometry(typeOf(attribute)) || isMultiGeometry(folding);
  const expanded = !geometry && mapping.options.expandStruct && markOf(mapping, attribute) === "EXPAND";
  if (expanded && max <= MOST_EXPANDED) {
    expand(mapping, holder, attribute, prefix);
  } else if (max > 1 && !geometry && !expanded && !folding && !structureOf(attribute)) {
    collect(mapping, holder, attribute);
  } else {
    if (max > 1 && !folding && !structureOf(attribute)) {
      mapping.notes.add(`${attribute.qualifiedName} can have several values, but ili2pg gives it a column for one.`);
    }
    add(holder, { kind: "attribute", attribute, path: [...prefix, { attribute }] });
  }
}

function expand(mapping: Mapping, holder: Holder, attribute: Attribute, prefix: Step[]): void {
  if (prefix.some((step) => step.attribute === attribute)) {
    throw refusal(attribute, `${attribute.qualifiedName} cannot be expanded into columns, because it contains itself.`);
  }
  if (holder.members.size > MOST_COLUMNS) {
    throw refusal(
      attribute,
      `Expanding ${attribute.qualifiedName} takes a table beyond PostgreSQL's ${MOST_COLUMNS} columns.`,
    );
  }
  const structure = structureOf(attribute);
  const tag = structure ? "structTrafo" : "arrayTrafo";
  mapping.transformations.set({ iliname: attribute.qualifiedName }, { [tag]: "expand" });
  for (let index = 0; index < cardinalityOf(attribute).max; index++) {
    const path = [...prefix, { attribute, index }];
    add(holder, structure ? { kind: "type", structure, attribute, path } : { kind: "attribute", attribute, path });
    if (structure) store(mapping, holder, structure, path);
  }
}

function collect(mapping: Mapping, holder: Holder, attribute: Attribute): void {
  const same = (other: { attribute: Attribute }) => rootOf(other.attribute) === rootOf(attribute);
  if (withParents(holder).some(({ collections }) => collections.some(same))) return;
  const name = mapping.names.collectionTable(holder.viewable, attribute);
  holder.collections.push({ name, attribute });
  const within = attribute.owner === holder.viewable ? "" : `(${holder.viewable.qualifiedName})`;
  mapping.transformations.set({ iliname: attribute.qualifiedName + within }, { secondaryTable: name });
}

function add(holder: Holder, member: Member): void {
  const identity = identityOf(member);
  const has = ({ members, collections }: Holder) =>
    members.has(identity) || collections.some(({ attribute }) => rootOf(attribute).qualifiedName === identity);
  if (!withParents(holder).some(has)) holder.members.set(identity, member);
}

/** An attribute or a role is stored once, however often it is extended. */
function identityOf(member: Member): string {
  if (member.kind === "role") return rootOf(member.role).qualifiedName;
  const steps = member.path.map(({ attribute, index }) => [rootOf(attribute).qualifiedName, index ?? []].flat());
  return steps.flat().join(" ") + (member.kind === "type" ? " type" : "");
}

export function withParents(holder: Holder): Holder[] {
  return holder.parent ? [holder, ...withParents(holder.parent)] : [holder];
}

/** Returns the tables in which an object of the class, or of an extension of it, may have its key. */
export function targetsOf(layout: Layout, viewable: Viewable): Holder[] {
  const [strategy, holder] = [layout.strategies.get(viewable), layout.holders.get(viewable)];
  const spread = strategy === "subClass" || strategy === "newAndSubClass" ? viewable.extensions : [];
  return [...(holder ? [holder] : []), ...spread.flatMap((extension) => targetsOf(layout, extension))];
}

/** Returns the tables in which the rows for a value of the structure may begin. */
export function structureHolders({ holders }: Layout, structure: Viewable): Holder[] {
  const below = (viewable: Viewable): Viewable[] =>
    viewable.extensions.flatMap((extension) => (holders.has(extension) ? [extension] : below(extension)));
  const found = [structure, ...below(structure)].flatMap((each) => holders.get(each) ?? []);
  return [...new Set(found.map((holder) => withParents(holder).at(-1) ?? holder))];
}

/** Returns the concrete classes whose objects share the rows in which the class's attributes are stored. */
export function classesStoredWith(layout: Layout, viewable: Viewable): Viewable[] {
  const sharing = viewable.extensions.filter((extension) => layout.strategies.get(extension) !== "newAndSubClass");
  return [...(viewable.abstract ? [] : [viewable]), ...sharing.flatMap((each) => classesStoredWith(layout, each))];
}
