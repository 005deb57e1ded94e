import { allMembers, lineage } from "../inheritance.js";
import type { Attribute, ReferenceType, Viewable } from "../metamodel.js";
import type { DraftColumn } from "./draft.js";
import { cardinalityOf, declaredType, isRequired, ownType, typeOf } from "./effective.js";
import { type Folding, foldingOf } from "./folding.js";
import { geometryValue, isGeometry, systemsOf } from "./geometry.js";
import { classesStoredWith, type Step, structureHolders, targetsOf } from "./layout.js";
import { pathOf } from "./mapping.js";
import { type ColumnRequest, shorten } from "./names.js";
import { refusal } from "./refusal.js";
import type { Origin } from "./schema.js";
import { addOwner, addPointer, describe, requireOne, type Site } from "./site.js";
import { notBlank, plainValue, type Value } from "./values.js";

/** An attribute in a table. The path is longer than one step inside an expanded structure. */
export interface Slot {
  attribute: Attribute;
  path: Step[];
}

const LANGUAGES = ["", "de", "fr", "rm", "it", "en"];

/** `last` is one more step, as `t_ili2db_attrname` writes it and as the column's name has it. */
function requestFor(site: Site, { attribute, path }: Slot, last: [string, string] = ["", ""]): ColumnRequest {
  const owner = (path[0]?.attribute ?? attribute).owner.qualifiedName;
  const wish = path.map((step) => site.translate(step.attribute).name + (step.index ?? "")).join("_");
  return { iliName: `${owner}.${path.map(stepText).join(".")}${last[0]}`, wish: wish + last[1] };
}

function stepText({ attribute, index }: Step): string {
  return index === undefined ? attribute.name : `${attribute.name}[${index}]`;
}

/** Names the slot's column. With the option multiSrs, the name of a geometry column has its reference system. */
export function columnName(site: Site, slot: Slot, last?: [string, string], target?: string): string {
  const { iliName, wish } = requestFor(site, slot, last);
  return site.names.column(site.table.name, { iliName, wish: shorten(wish, site.options.maxNameLength), target });
}

export function geometryName(site: Site, slot: Slot, srid: number): string {
  return columnName(site, slot, site.options.multiSrs ? [`:${srid}`, `_${srid}`] : undefined);
}

export function originOf({ attribute, path }: Slot, part = "", target?: Viewable): Origin {
  const first = path[0]?.attribute ?? attribute;
  const inside = path.map(stepText).join(".").slice(first.name.length);
  return { element: pathOf(first), part: [inside, part].filter(Boolean).join("."), target: target && pathOf(target) };
}

/** Adds the columns that store an attribute. Those of a structure that is not folded are in the structure's tables. */
export function addAttribute(site: Site, slot: Slot): void {
  const { attribute } = slot;
  const [type, folding] = [typeOf(attribute), foldingOf(site, attribute)];
  if (folding) {
    const tag = folding.kind === "multilingual" || folding.kind === "localised" ? "expand" : "coalesce";
    site.transformations.set({ iliname: attribute.qualifiedName }, { [`${folding.kind}Trafo`]: tag });
    addFolded(site, slot, folding);
  } else if (isGeometry(type)) addGeometry(site, slot, attribute, false);
  else if (type?.kind === "reference") addReference(site, slot, type, type.external, true);
  else if (type?.kind === "structure") addStructure(site, attribute, type.viewable);
  else
    addValue(site, slot, site.options.sqlColsAsText ? { type: "text", properties: {} } : plainValue(site, attribute));
  if (type?.kind === "enumeration") addEnumerationExtras(site, slot);
}

function addFolded(site: Site, slot: Slot, folding: Folding): void {
  const addText = (part: string, column: Partial<DraftColumn> = {}) => {
    const name = [columnName(site, slot), part].filter(Boolean).join("_");
    const check = folding.kind === "multilingual" && site.options.createTextChecks ? notBlank(name) : undefined;
    site.table.columns.push({ name, type: "text", check, origin: originOf(slot, part), ...column });
  };
  switch (folding.kind) {
    case "json":
      addValue(site, slot, { type: "jsonb", properties: { typeKind: "STRUCTURE" } });
      break;
    case "multilingual":
      for (const language of LANGUAGES) addText(language);
      break;
    case "localised":
      addValue(site, slot, { type: "text", properties: {} });
      addText("lang", { type: "varchar(2)" });
      break;
    case "array":
      addArray(site, slot, folding.inner);
      break;
    case "catalogueRef": {
      const reference = typeOf(folding.inner);
      const mandatory = cardinalityOf(slot.attribute).min > 0 && isRequired(folding.inner);
      if (reference?.kind === "reference") addReference(site, slot, reference, true, mandatory);
      break;
    }
    default:
      addGeometry(site, slot, folding.inner, true);
  }
}

/** A column can be NOT NULL only if every class in the table has the attribute. */
function isNotNull({ options, holder }: Site, attribute: Attribute): boolean {
  return !options.sqlEnableNull && isRequired(attribute) && lineage(holder.viewable).includes(attribute.owner);
}

function addValue(site: Site, slot: Slot, value: Value | undefined, srid?: number): void {
  const { attribute } = slot;
  if (!value) {
    site.notes.add(`${attribute.qualifiedName} has no column, since ili2pg has no type for it.`);
    return;
  }
  const { type, references, indexed, check, properties } = value;
  const name = srid === undefined ? columnName(site, slot) : geometryName(site, slot, srid);
  const isArray = type.endsWith("[]");
  site.table.columns.push({
    name,
    type,
    notNull: isNotNull(site, attribute),
    comment: attribute.documentation,
    origin: originOf(slot, srid !== undefined && site.options.multiSrs ? String(srid) : ""),
    references: isArray ? undefined : references,
    check: isArray ? undefined : check?.(name),
    indexed,
  });
  const subtype = lineage(attribute.owner).indexOf(site.holder.viewable) > 0 ? attribute.owner : undefined;
  describe(site, name, { ...properties, dispName: site.meta(attribute).get("ili2db.dispName") }, subtype);
  describe(site, name, { foreignKey: references });
}

function addGeometry(site: Site, slot: Slot, geometry: Attribute, folded: boolean): void {
  const type = typeOf(geometry);
  if (!isGeometry(type)) return;
  for (const system of systemsOf(site, geometry)) {
    addValue(site, slot, geometryValue(site, geometry, folded ? { ...type, multi: true } : type, system), system.srid);
  }
}

function addReference(
  site: Site,
  slot: Slot,
  type: ReferenceType,
  external: boolean,
  checked: boolean,
  array = "",
): void {
  const { options, table, names } = site;
  const indexed = options.createFkIdx && !array;
  if (options.sqlExtRefCols && external) {
    const name = columnName(site, slot, undefined, names.table(type.viewable));
    table.columns.push({ name, type: `varchar(255)${array}`, indexed, origin: originOf(slot) });
    return;
  }
  const targets = targetsOf(site.layout, type.viewable);
  const subject = slot.attribute.qualifiedName;
  if (array && targets.length !== 1)
    throw refusal(slot.attribute, `The array ${subject} must point at exactly one table.`);
  if (targets.length === 0) site.notes.add(`${subject} has no column, since no table holds its objects.`);
  const columns = targets.map((target) => {
    const { iliName, wish } = requestFor(site, slot);
    const name =
      targets.length > 1
        ? names.column(table.name, { iliName, wish: names.pair(wish, target.name), target: target.name })
        : columnName(site, slot, undefined, target.name);
    const origin = originOf(slot, "", target.viewable);
    addPointer(site, name, target, { origin, ...(array && { type: "bigint[]", references: undefined, indexed }) });
    return name;
  });
  if (checked && options.createMandatoryChecks && !options.sqlEnableNull) {
    requireOne(site, columnName(site, slot), columns, slot.attribute.owner);
    if (!isRequired(slot.attribute)) {
      site.notes.add(`With createMandatoryChecks, ili2pg requires ${subject}, although the attribute is optional.`);
    }
  }
}

function addArray(site: Site, slot: Slot, inner: Attribute): void {
  const [type, declared] = [typeOf(inner), declaredType(inner)];
  if (type?.kind === "reference") {
    addReference(site, slot, type, type.external, false, "[]");
    return;
  }
  const value = isGeometry(type) || type?.kind === "structure" ? undefined : plainValue(site, inner);
  const properties = { ...value?.properties, typeKind: undefined };
  addValue(site, slot, value && { ...value, type: `${value.type}[]`, properties });
  if (type?.kind === "enumeration" && declared?.kind === "domain") {
    describe(site, columnName(site, slot), { enumDomain: declared.domain.qualifiedName });
  }
}

function addStructure(site: Site, attribute: Attribute, structure: Viewable): void {
  const holders = structureHolders(site.layout, structure);
  if (holders.length === 0)
    site.notes.add(`${attribute.qualifiedName} is not stored, since no table holds its values.`);
  for (const holder of holders) {
    const table = site.drafts.get(holder.name);
    if (table) addOwner({ ...site, table, holder }, attribute, site.holder, { comment: attribute.documentation });
  }
}

/** Records the enumeration's domain for each class in the table, since a class may have extended the attribute. */
function addEnumerationExtras(site: Site, slot: Slot): void {
  const name = columnName(site, slot);
  if (site.options.createEnumTxtCol) {
    const notNull = isNotNull(site, slot.attribute);
    site.table.columns.push({ name: `${name}_txt`, type: "varchar(255)", notNull, origin: originOf(slot, "txt") });
  }
  for (const viewable of classesStoredWith(site.layout, site.holder.viewable)) {
    const own = allMembers(viewable, "attributes").find((each) => each.name === slot.attribute.name);
    const type = own && ownType(own);
    if (type?.kind === "domain") describe(site, name, { enumDomain: type.domain.qualifiedName }, viewable);
  }
}
