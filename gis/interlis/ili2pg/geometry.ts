import type { Attribute, CoordType, Domain, LineType, Model, Type } from "../metamodel.js";
import { declaredType, ownType, resolved, typeOf } from "./effective.js";
import type { Mapping } from "./mapping.js";
import { numberText } from "./numbers.js";
import { refusal } from "./refusal.js";

/** A reference system in which an attribute is stored, with the coordinates that it has there. */
export interface System {
  srid: number;
  coord: CoordType;
}

export function isGeometry(type: Type | undefined): type is CoordType | LineType {
  return type !== undefined && ["coord", "polyline", "surface", "area"].includes(type.kind);
}

/** Returns the one reference system of a geometry attribute. An attribute of a generic domain may have several. */
export function systemsOf(mapping: Mapping, attribute: Attribute): System[] {
  const [type, declared] = [typeOf(attribute), declaredType(attribute)];
  const named =
    declared?.kind === "domain" ? declared.domain : ownType(attribute) ? attribute : (attribute.source ?? attribute);
  const definition = isGeometry(type) && type.kind !== "coord" ? type.vertex : named;
  if (!definition)
    throw refusal(attribute, `${attribute.qualifiedName} has no VERTEX, so its coordinates are unknown.`);
  const generic = definition.kind === "domain" && definition.generic;
  const choices = generic ? concreteDomains(attribute.owner.model, definition) : [definition];
  const systems = choices.flatMap((choice) => {
    const coord = choice.kind === "domain" ? resolved(choice.type) : type;
    if (coord?.kind !== "coord") return [];
    const srid = sridOf(mapping, choice, coord) ?? (generic ? undefined : mapping.options.defaultSrsCode);
    return srid === undefined ? [] : [{ srid, coord }];
  });
  const count = new Set(systems.map(({ srid }) => srid)).size;
  if (count === 0 || count < systems.length) {
    const need = `a CONTEXT in which each choice for ${definition.qualifiedName} has an EPSG code of its own`;
    throw refusal(attribute, `${attribute.qualifiedName} needs ${need}.`);
  }
  if (count > 1 && !mapping.options.multiSrs) {
    throw refusal(
      attribute,
      `${attribute.qualifiedName} has several reference systems, so it needs the option multiSrs.`,
    );
  }
  return systems.sort((a, b) => a.srid - b.srid);
}

/** The model's own context counts first, and then those of its imports, the last import first. */
function concreteDomains(model: Model, generic: Domain, seen = new Set<Model>()): Domain[] {
  if (seen.has(model)) return [];
  seen.add(model);
  const choices = model.elements.flatMap((element) => (element.kind === "context" ? element.choices : []));
  let found = choices.find((choice) => choice.generic === generic)?.concrete ?? [];
  for (const imported of model.imports.toReversed()) {
    if (found.length === 0) found = concreteDomains(imported, generic, seen);
  }
  return found;
}

function sridOf({ meta }: Mapping, definition: Domain | Attribute, coord: CoordType): number | undefined {
  const { model } = definition.kind === "domain" ? definition : definition.owner;
  const system = coord.referenceSystem ?? meta(definition).get("CRS") ?? meta(model).get("CRS");
  if (system === undefined) return undefined;
  const code = /^EPSG:(\d{1,6})$/.exec(system)?.[1];
  if (code) return Number(code);
  throw refusal(definition, `The reference system of ${definition.qualifiedName} is not written like EPSG:2056.`);
}

/** PostGIS's types for one geometry and for several, first with straight lines only and then with arcs. */
const SHAPES = {
  coord: ["POINT", "MULTIPOINT", "POINT", "MULTIPOINT"],
  polyline: ["LINESTRING", "MULTILINESTRING", "COMPOUNDCURVE", "MULTICURVE"],
  surface: ["POLYGON", "MULTIPOLYGON", "CURVEPOLYGON", "MULTISURFACE"],
  area: ["POLYGON", "MULTIPOLYGON", "CURVEPOLYGON", "MULTISURFACE"],
} as const;

/** Returns the type of a geometry column, and its rows of `t_ili2db_column_prop`. */
export function geometryValue(
  { options }: Mapping,
  attribute: Attribute,
  { kind, multi }: CoordType | LineType,
  { srid, coord }: System,
): { type: string; properties: Record<string, string> } {
  const [straight, straights, curved, curves] = SHAPES[kind];
  const shape = options.strokeArcs ? (multi ? straights : straight) : multi ? curves : curved;
  const properties: Record<string, string> = {
    typeKind: `${multi ? "MULTI" : ""}${kind.toUpperCase()}`,
    geomType: shape,
    srid: String(srid),
    coordDimension: String(coord.axes.length),
  };
  for (const [index, { range }] of coord.axes.entries()) {
    if (!range || coord.axes.length < 2) {
      throw refusal(attribute, `ili2pg needs two or three axes with ranges for ${attribute.qualifiedName}.`);
    }
    properties[`c${index + 1}Min`] = numberText(range.min);
    properties[`c${index + 1}Max`] = numberText(range.max);
  }
  return { type: `geometry(${shape}${coord.axes.length === 3 ? "Z" : ""},${srid})`, properties };
}
