import type { Attribute, Domain, EnumerationValue, Type } from "../metamodel.js";
import { type Draft, type DraftColumn, SEQUENCE_KEY } from "./draft.js";
import { domainsOf, ownType, resolved, rootOf, typeOf } from "./effective.js";
import { type Mapping, pathOf } from "./mapping.js";
import type { Row } from "./schema.js";
import type { Selection } from "./selection.js";

/** A domain or an attribute whose type is an enumeration. */
type Enumeration = Domain | Attribute;

const COLUMNS = {
  thisclass: { type: "varchar(1024)", notNull: true },
  baseclass: { type: "varchar(1024)" },
  itfcode: { type: "integer", notNull: true },
  ilicode: { type: "varchar(1024)", notNull: true },
  seq: { type: "integer" },
  inactive: { type: "boolean", notNull: true },
  dispname: { type: "varchar(250)", notNull: true },
  description: { type: "text" },
};

const columns = (...names: (keyof typeof COLUMNS)[]): DraftColumn[] =>
  names.map((name) => ({ name, ...COLUMNS[name] }));

/** The three forms of a table of enumeration values. */
const FORMS = {
  multiTableWithId: {
    columns: [
      SEQUENCE_KEY,
      ...columns("thisclass", "baseclass", "itfcode", "ilicode", "seq", "inactive", "dispname", "description"),
    ],
    primaryKey: ["t_id"],
    key: ["thisclass", "ilicode"],
  },
  multiTable: {
    columns: columns("itfcode", "ilicode", "seq", "inactive", "dispname", "description"),
    primaryKey: ["itfcode"],
    key: ["ilicode"],
  },
  singleTable: {
    columns: columns("thisclass", "baseclass", "seq", "inactive", "ilicode", "itfcode", "dispname", "description"),
    primaryKey: [],
    key: ["thisclass", "ilicode"],
  },
};

/** An attribute whose type is a domain leaves the values to that domain. */
function definerOf(enumeration: Enumeration): Enumeration {
  const type = enumeration.kind === "attribute" ? ownType(enumeration) : undefined;
  return type?.kind === "domain" ? type.domain : enumeration;
}

/** With ids, an enumeration shares one table with all its extensions. */
function tableElement({ options }: Mapping, enumeration: Enumeration): Enumeration {
  const definer = definerOf(enumeration);
  if (options.enumTables !== "multiTableWithId") return definer;
  return rootOf<Enumeration>(definer);
}

export function enumerationTable(mapping: Mapping, enumeration: Enumeration): string {
  return mapping.names.table(tableElement(mapping, enumeration));
}

/** Returns the tables of enumeration values, with their rows. Call it after the tables of the classes are made. */
export function enumerationTables(mapping: Mapping, { domains, viewables }: Selection): Draft[] {
  const { enumTables } = mapping.options;
  if (!enumTables) return [];
  const { key, ...form } = FORMS[enumTables];
  // In this form, ili2pg makes a table even for BOOLEAN, and for attributes that have no column.
  const attributes = enumTables === "multiTable" ? viewables.flatMap((viewable) => viewable.attributes) : [];
  const used = [
    ...domains.filter((domain) => ["enumeration", "allOf"].includes(domain.type.kind) && !isBoolean(domain)),
    ...attributes.filter((attribute) => typeOf(attribute)?.kind === "enumeration"),
    ...mapping.enumerations,
  ];
  const enumerations = [...new Set(used.map(definerOf))].filter(
    (each) => each.kind !== "domain" || !domainsOf(each.type).some(isBoolean),
  );
  const rows = (enumeration: Enumeration) =>
    rowsOf(mapping, enumeration).map((row) =>
      Object.fromEntries(form.columns.flatMap(({ name }) => (name in row ? [[name, row[name] ?? null]] : []))),
    );
  if (enumTables === "singleTable") {
    return [{ name: "t_ili2db_enum", kind: "system", ...form, contents: { key, rows: enumerations.flatMap(rows) } }];
  }
  return [...new Set(enumerations.map((each) => tableElement(mapping, each)))].map((element) => {
    const name = mapping.names.table(element);
    mapping.tableProperties.set({ tablename: name }, { tableKind: "ENUM" });
    const own = enumerations.filter((each) => tableElement(mapping, each) === element);
    return { name, kind: "enumeration", element: pathOf(element), ...form, contents: { key, rows: own.flatMap(rows) } };
  });
}

function isBoolean({ qualifiedName }: Domain): boolean {
  return qualifiedName === "INTERLIS.BOOLEAN";
}

function rowsOf({ options, meta, translate }: Mapping, enumeration: Enumeration): Row[] {
  const type = (each: Enumeration) => (each.kind === "domain" ? resolved(each.type) : typeOf(each));
  const [own, translation] = [type(enumeration), translate(enumeration)];
  const { language } = translation.kind === "domain" ? translation.model : translation.owner.model;
  // In ili2c, LIST OF and BAG OF replace what the enumeration itself says of its order.
  const collection = enumeration.kind === "attribute" ? enumeration.collection : undefined;
  const ordered = collection?.ordered ?? (own?.kind === "enumeration" && own.ordered);
  const translated = codesOf(type(translation));
  return codesOf(own).map(({ code, value }, position) => {
    const shown = translated[position] ?? { code, value };
    const label =
      meta(shown.value).get(`ili2db.dispName_${language}`) ??
      meta(shown.value).get("ili2db.dispName") ??
      meta(value).get("ili2db.dispName");
    return {
      thisclass: enumeration.qualifiedName,
      baseclass: enumeration.base?.qualifiedName ?? null,
      itfcode: position,
      ilicode: code,
      seq: ordered ? position : null,
      inactive: false,
      dispname: label ?? (options.beautifyEnumDispName ? shown.code.replaceAll("_", " ") : shown.code),
      description: shown.value.documentation ?? value.documentation ?? null,
    };
  });
}

/** Lists the leaves of an enumeration with their dotted codes. `ALL OF` has the inner nodes too. */
function codesOf(type: Type | undefined): { code: string; value: EnumerationValue }[] {
  const tree = type?.kind === "allOf" ? resolved(type.domain.type) : type;
  const below = (prefix: string, values: EnumerationValue[]): ReturnType<typeof codesOf> =>
    values.flatMap((value) => [
      ...(type?.kind === "allOf" || value.children.length === 0 ? [{ code: prefix + value.name, value }] : []),
      ...below(`${prefix}${value.name}.`, value.children),
    ]);
  return tree?.kind === "enumeration" ? below("", tree.values) : [];
}
