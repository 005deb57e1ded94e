import type { Attribute, FormattedType } from "../metamodel.js";
import { type DraftColumn, pointer } from "./draft.js";
import { declaredType, domainsOf, ownType, typeOf } from "./effective.js";
import { enumerationTable } from "./enumerations.js";
import type { Mapping } from "./mapping.js";
import { numberValue } from "./numbers.js";
import { refusal } from "./refusal.js";

/** How one value of an attribute is stored. */
export interface Value extends Pick<DraftColumn, "type" | "references" | "indexed"> {
  /** Returns the condition that the column must meet. */
  check?: ((column: string) => string) | undefined;
  /** The column's rows of `t_ili2db_column_prop`. */
  properties: Record<string, string | undefined>;
}

const plain = (type: string, typeKind: string): Value => ({ type, properties: { typeKind } });

const BUILT_IN: Record<string, Value> = {
  "INTERLIS.BOOLEAN": plain("boolean", "BOOLEAN"),
  "INTERLIS.INTERLIS_1_DATE": plain("date", "DATE"),
  "INTERLIS.UUIDOID": plain("uuid", "OID"),
};

const MOMENTS: Record<string, { type: string; typeKind: string; min: string; max: string }> = {
  "INTERLIS.XMLDate": { type: "date", typeKind: "DATE", min: "1582-1-1", max: "2999-12-31" },
  "INTERLIS.XMLTime": { type: "time", typeKind: "TIMEOFDAY", min: "0:0:0.0", max: "23:59:59.999" },
  "INTERLIS.XMLDateTime": {
    type: "timestamp",
    typeKind: "DATETIME",
    min: "1582-1-1T0:0:0.0",
    max: "2999-12-31T23:59:59.999",
  },
};

export const notBlank = (column: string): string => `length(trim(${column})) >= 1`;

/** Says how a value that is neither a geometry, a structure nor a reference is stored. An abstract number is not. */
export function plainValue(mapping: Mapping, attribute: Attribute): Value | undefined {
  const { options } = mapping;

  const domains = domainsOf(ownType(attribute)).map(({ qualifiedName }) => qualifiedName);
  const builtIn = domains.map((name) => BUILT_IN[name]).find(Boolean);
  if (builtIn) return builtIn;
  const type = typeOf(attribute);
  switch (type?.kind) {
    case "enumeration":
    case "allOf":
      return enumerationValue(mapping, attribute, type.kind === "allOf" ? "ENUMTREE" : "ENUM");
    case "numeric": {
      if (!type.range) return undefined;
      const { type: sqlType, bounds, tooNarrow } = numberValue(type.range, options.createNumChecks ?? false);
      if (tooNarrow)
        mapping.notes.add(`ili2pg's type ${sqlType} cannot hold every value of ${attribute.qualifiedName}.`);
      const check = options.createNumChecks ? between(...bounds) : undefined;
      // ili2c's built-in year lacks the unit that the standard gives it.
      const isYear = domainsOf(declaredType(attribute)).some(
        (domain) => domain.qualifiedName === "INTERLIS.GregorianYear",
      );
      const unit = isYear ? undefined : type.unit?.name;
      return { type: sqlType, check, properties: { typeKind: "NUMERIC", unit } };
    }
    case "text": {
      const named = ["NAME", "URI"].find((name) => domains.includes(`INTERLIS.${name}`));
      const textKind = type.multiline ? "MTEXT" : undefined;
      return {
        type: type.maxLength ? `varchar(${type.maxLength})` : "text",
        check: options.createTextChecks ? (type.multiline ? notBlank : oneLine) : undefined,
        properties: { typeKind: textKind ?? named ?? "TEXT", textKind },
      };
    }
    case "formatted":
      return formattedValue(mapping, attribute, type, domains);
    case "blackbox":
      return type.content === "xml" ? plain("xml", "XML") : plain("bytea", "BINARY");
    case "oid":
      return plain("varchar(255)", "OID");
    case "meta":
      return plain("varchar(255)", type.of === "attribute" ? "ATTRIBUTEQNAME" : "CLASSQNAME");
    default:
      throw refusal(attribute, `${attribute.qualifiedName} has no type that a column could take.`);
  }
}

const between = (min: string, max: string) => (column: string) => `${column} BETWEEN ${min} AND ${max}`;

/** ili2pg means to forbid line breaks and tabs, but its check looks for a backslash followed by a letter. */
function oneLine(column: string): string {
  return [...["n", "r", "t"].map((letter) => `position(E'\\\\${letter}' IN ${column}) = 0`), notBlank(column)].join(
    " AND ",
  );
}

function enumerationValue(mapping: Mapping, attribute: Attribute, typeKind: string): Value {
  const { options } = mapping;
  mapping.enumerations.add(attribute);
  if (options.createEnumColAsItfCode) return plain("bigint", typeKind);
  if (options.enumTables !== "multiTableWithId") return plain("varchar(255)", typeKind);
  const { references, indexed } = pointer(options, "", enumerationTable(mapping, attribute));
  return { ...plain("bigint", typeKind), references, indexed };
}

function formattedValue({ options }: Mapping, attribute: Attribute, type: FormattedType, domains: string[]): Value {
  const own = ownType(attribute) && !type.bare ? type.domain?.qualifiedName : undefined;
  const moment = [...domains, own ?? ""].map((name) => MOMENTS[name]).find(Boolean);
  if (!moment) return plain("varchar(255)", "FORMATTED");
  const value = plain(moment.type, moment.typeKind);
  if (!options.createDateTimeChecks) return value;
  const shape = new RegExp(`^${moment.min.replace(".", "\\.").replace(/\d+/g, "\\d+")}`);
  function bound(text: string): string {
    const found = shape.exec(text)?.[0];
    if (!found)
      throw refusal(attribute, `ili2pg cannot make a check of the bound "${text}" of ${attribute.qualifiedName}.`);
    // ili2pg reads the digits after the point as a number of milliseconds.
    const padded = found
      .replace(/^\d+(?=-)/, (year) => year.padStart(4, "0"))
      .replace(/(?<=\.)\d+/, (digits) => digits.padStart(3, "0"));
    return `${moment?.type.toUpperCase()} '${padded.replace("T", " ")}'`;
  }
  const { min, max } = type.range ?? moment;
  return { ...value, check: between(bound(min), bound(max)) };
}
