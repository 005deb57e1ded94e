import { allMembers, lineage } from "../inheritance.js";
import type { Attribute, Viewable } from "../metamodel.js";
import { cardinalityOf, ownType, rootOf, structureOf, typeOf } from "./effective.js";
import type { Mapping } from "./mapping.js";
import { refusal } from "./refusal.js";

// ili2pg folds some structures into columns of the table that uses them. It knows those of the federal base modules
// (CHBase) by name, and others by the meta-attribute ili2db.mapping.

export type Folding =
  | { kind: "json" | "multilingual" | "localised" }
  /** `inner` is the attribute that holds each single value. */
  | { kind: "array" | "catalogueRef" | "multiSurface" | "multiLine" | "multiPoint"; inner: Attribute };

const MULTI_GEOMETRIES = [
  { kind: "multiSurface", option: "coalesceMultiSurface", mark: "MultiSurface", part: "surface" },
  { kind: "multiLine", option: "coalesceMultiLine", mark: "MultiLine", part: "polyline" },
  { kind: "multiPoint", option: "coalesceMultiPoint", mark: "MultiPoint", part: "coord" },
] as const;

const CHBASE_MARKS: [RegExp, string][] = [
  [/^GeometryCHLV(03|95)_V1\.MultiSurface$/, "MultiSurface"],
  [/^GeometryCHLV(03|95)_V1\.Multi(Directed)?Line$/, "MultiLine"],
];

export function markOf({ meta }: Mapping, element: Attribute | Viewable): string | undefined {
  return meta(element).get("ili2db.mapping");
}

/** Says how the attribute is folded. Returns undefined for an attribute that is mapped in the ordinary way. */
export function foldingOf(mapping: Mapping, attribute: Attribute): Folding | undefined {
  const { options } = mapping;
  const structure = ownType(attribute) && structureOf(attribute);
  const members = structure ? allMembers(structure, "attributes") : [attribute];
  const only = members.length === 1 ? members[0] : undefined;
  if (markOf(mapping, attribute) === "JSON" && options.coalesceJson) return { kind: "json" };
  if (markOf(mapping, attribute) === "ARRAY" && options.coalesceArray && only) return { kind: "array", inner: only };
  if (!structure || cardinalityOf(attribute).max !== 1) return undefined;

  const root = rootOf(structure).qualifiedName;
  if (
    only &&
    options.coalesceCatalogueRef &&
    /^CatalogueObjects_V1\.Catalogues\.(Mandatory)?CatalogueReference$/.test(root)
  ) {
    return { kind: "catalogueRef", inner: only };
  }
  const marks = [markOf(mapping, structure), only && CHBASE_MARKS.find(([name]) => name.test(root))?.[1]];
  const multi = MULTI_GEOMETRIES.find(({ mark, option }) => marks.includes(mark) && options[option]);
  if (multi) return { kind: multi.kind, inner: singleGeometry(structure, multi) };

  const text = lineage(structure).find(({ model }) => /^LocalisationCH_V[12]$/.test(model.name))?.name ?? "";
  const isText = (mark: string, size: number) =>
    marks.includes(mark) || (members.length === size && ["Text", "MText", "Uri"].some((end) => text === mark + end));
  if (options.expandMultilingual && isText("Multilingual", 1)) return { kind: "multilingual" };
  return options.expandLocalised && isText("Localised", 2) ? { kind: "localised" } : undefined;
}

export function isMultiGeometry(folding: Folding | undefined): boolean {
  return MULTI_GEOMETRIES.some(({ kind }) => kind === folding?.kind);
}

function singleGeometry(structure: Viewable, { mark, part }: (typeof MULTI_GEOMETRIES)[number]): Attribute {
  const [bag] = allMembers(structure, "attributes");
  const inner = bag && structureOf(bag);
  const [geometry] = inner ? allMembers(inner, "attributes") : [];
  const type = geometry && typeOf(geometry);
  if (geometry && type?.kind === part && !type.multi) return geometry;
  const shape = `a BAG of a structure whose first attribute is a ${part.toUpperCase()}`;
  throw refusal(
    structure,
    `${structure.qualifiedName} is marked as a ${mark}, so its first attribute must be ${shape}.`,
  );
}
