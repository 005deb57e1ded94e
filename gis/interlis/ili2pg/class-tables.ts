import type { Constraint, Domain, Viewable } from "../metamodel.js";
import { hostOf } from "./associations.js";
import { addAttribute, columnName, originOf } from "./attribute-columns.js";
import { type Draft, type DraftColumn, pointer, SEQUENCE_KEY } from "./draft.js";
import { family, oidOf, rootOf } from "./effective.js";
import type { Holder, Layout, Member } from "./layout.js";
import { type Mapping, pathOf } from "./mapping.js";
import { addRole } from "./role-columns.js";
import { elementsOf } from "./selection.js";
import { addOwner, describe, oneOf, type Site } from "./site.js";
import { addUniqueIndexes } from "./unique.js";

const CHANGE_COLUMNS: DraftColumn[] = [
  { name: "t_lastchange", type: "timestamp", notNull: true },
  { name: "t_createdate", type: "timestamp", notNull: true },
  { name: "t_user", type: "varchar(40)", notNull: true },
];

/** A view has objects to store only in a VIEW TOPIC. */
export function isTransferred({ kind, topic, transient }: Viewable): boolean {
  return kind !== "view" || (topic?.view === true && !transient);
}

/** Returns the tables for the users' data, and the constraints that their indexes enforce. */
export function classTables(mapping: Mapping, layout: Layout): { tables: Draft[]; enforced: Set<Constraint> } {
  const holders = [...new Set(layout.holders.values())].filter(
    ({ viewable }) => isTransferred(viewable) && !viewable.derivedFrom,
  );
  const drafts = new Map<string, Draft>();
  const enforced = new Set<Constraint>();

  function open(holder: Holder, draft: Omit<Draft, "columns">): Site {
    const table = { ...draft, columns: [], primaryKey: ["t_id"] };
    drafts.set(table.name, table);
    return { ...mapping, layout, drafts, table, holder };
  }

  // All tables exist before any is filled, since a class adds columns to the tables of its structures.
  const steps = holders.flatMap((holder) => {
    const { name, viewable } = holder;
    const element = pathOf(viewable);
    const site = open(holder, { name, kind: viewable.kind, element, comment: viewable.documentation });
    const collections = holder.collections.map(({ name, attribute }) => {
      const path = `${element.path}.${attribute.name}`;
      const site = open(holder, { name, kind: "collection", element: { ...element, path } });
      const members: Member[] = [{ kind: "attribute", attribute, path: [{ attribute }] }];
      return { site, members, attribute };
    });
    return [{ site, members: [...holder.members.values()], attribute: undefined }, ...collections];
  });
  for (const { site, members, attribute } of steps) {
    if (attribute) {
      site.table.columns.push(SEQUENCE_KEY, ...basketColumns(site), { name: "t_seq", type: "bigint" });
      addOwner(site, attribute, site.holder, { notNull: true });
    } else addObjectColumns(site);
    for (const member of members) addMember(site, member);
    if (mapping.options.createStdCols) site.table.columns.push(...CHANGE_COLUMNS);
    if (mapping.options.createUnique)
      for (const constraint of addUniqueIndexes(site, members)) enforced.add(constraint);
  }
  return { tables: [...drafts.values()], enforced };
}

function basketColumns({ options }: Site): DraftColumn[] {
  const basket = { ...pointer(options, "t_basket", "t_ili2db_basket"), notNull: true };
  const dataset = { name: "t_datasetname", type: "varchar(200)", notNull: true, indexed: true };
  return [...(options.createBasketCol ? [basket] : []), ...(options.createDatasetCol ? [dataset] : [])];
}

/** Adds the columns that say which object a row is. `t_ili2db_column_prop` has their names in mixed case. */
function addObjectColumns(site: Site): void {
  const { options, table, holder } = site;
  const { viewable, parent } = holder;
  const catalogue = rootOf(viewable).qualifiedName === "CatalogueObjects_V1.Catalogues.Item";
  const tableKind =
    parent || viewable.kind === "view" ? undefined : catalogue ? "CATALOGUE" : viewable.kind.toUpperCase();
  site.tableProperties.set(
    { tablename: table.name },
    { tableKind, dispName: site.meta(viewable).get("ili2db.dispName") },
  );
  if (parent) {
    table.columns.push(
      { ...pointer(options, "t_id", parent.name), notNull: true, indexed: false },
      ...basketColumns(site),
    );
    describe(site, "T_Id", { foreignKey: parent.name });
    return;
  }
  table.columns.push(SEQUENCE_KEY, ...basketColumns(site));
  if (holder.mixed || options.createTypeDiscriminator) addType(site, "T_Type", viewable, { notNull: true });
  if (!hostOf(viewable)) addIdentifier(site);
  if (viewable.kind === "structure") table.columns.push({ name: "t_seq", type: "bigint" });
}

/** Adds a column that names the class of an object, which is `viewable` or an extension of it. */
function addType(site: Site, column: string, viewable: Viewable, more: Partial<DraftColumn>): void {
  const name = column.toLowerCase();
  const classes = family(viewable).filter(({ abstract }) => !abstract);
  describe(site, column, { types: JSON.stringify(classes.map((each) => site.names.table(each)).sort()) });
  const check = site.options.createTypeConstraint ? oneOf(site, name, viewable, classes) : undefined;
  site.table.columns.push({ name, type: `varchar(${site.options.maxNameLength})`, check, ...more });
}

function addIdentifier(site: Site): void {
  const { viewable } = site.holder;
  const own = identifierOf(site, viewable);
  // Without a domain of its own, a class has one only if all its extensions that need identifiers agree on it.
  const domains = family(viewable).flatMap((each) => {
    const domain = identifierOf(site, each);
    return domain || (each.kind === "class" && !each.abstract) ? [domain] : [];
  });
  if (!domains.some(Boolean) && (!site.options.createTidCol || viewable.kind === "association")) return;
  const oidDomain = (own ?? (new Set(domains).size === 1 ? domains[0] : undefined))?.qualifiedName;
  const uuid = oidDomain === "INTERLIS.UUIDOID";
  site.table.columns.push({
    name: "t_ili_tid",
    type: uuid ? "uuid" : "varchar(200)",
    default: uuid ? "uuid" : undefined,
  });
  describe(site, "T_Ili_Tid", { oidDomain });
}

function identifierOf({ meta, models, notes }: Site, viewable: Viewable): Domain | undefined {
  if (viewable.kind === "view") return undefined;
  const [own, named] = [oidOf(viewable), meta(viewable).get("ili2db.oid")];
  if (own || named === undefined) return own;
  const domain = models.all.flatMap(elementsOf).find(({ qualifiedName }) => qualifiedName === named);
  if (domain?.kind === "domain" && domain.type.kind === "oid") return domain;
  notes.add(`The meta-attribute ili2db.oid of ${viewable.qualifiedName} is ignored, since it names no OID domain.`);
  return undefined;
}

function addMember(site: Site, member: Member): void {
  if (member.kind === "role") addRole(site, member.role, member.embedded);
  else if (member.kind === "attribute") addAttribute(site, member);
  else
    addType(site, columnName(site, member, ["._type", "_T_Type"]), member.structure, {
      origin: originOf(member, "_type"),
    });
}
