import { concreteType, lineage } from "../inheritance.js";
import type { Domain, LineType, NumericType, Target, Type, Viewable } from "../metamodel.js";
import type * as tree from "../syntax/tree.js";
import { resolveEnumeration } from "./enumerations.js";
import { lookUp, refuse, type Scope } from "./scope.js";

/** Resolves a type. `inherited` is the type of the attribute or domain that is being extended. */
export function resolveType(scope: Scope, type: tree.Type, inherited?: Type): Type {
  const base = inherited && concreteType(inherited);
  switch (type.kind) {
    case "text":
    case "blackbox":
    case "meta":
      return type;
    case "numeric":
      return resolveNumeric(scope, type, base);
    case "enumeration":
      return resolveEnumeration(scope, type, base?.kind === "enumeration" ? base : undefined);
    case "allOf":
      return { kind: "allOf", domain: domainOf(scope, type.domain, "enumeration") };
    case "formatted": {
      const format = base?.kind === "formatted" && !type.structure ? base : undefined;
      const inheritedDomain = inherited?.kind === "domain" && format ? inherited.domain : format?.domain;
      return {
        kind: "formatted",
        bare: !type.structure && !type.domain,
        structure: type.structure && lookUp(scope, type.structure, ["structure", "class"]),
        domain: type.domain ? domainOf(scope, type.domain, "formatted") : inheritedDomain,
        range: type.range,
      };
    }
    case "coord": {
      const axes = base?.kind === "coord" ? base.axes : [];
      return { ...type, axes: type.axes.map((axis, index) => resolveNumeric(scope, axis, axes[index])) };
    }
    case "polyline":
    case "surface":
    case "area":
      return resolveLine(scope, type, base && "vertex" in base ? base : undefined);
    case "oid":
      return { kind: "oid", type: type.type && resolveType(scope, type.type) };
    case "reference":
      return {
        kind: "reference",
        external: type.external,
        ...resolveTarget(scope, type.target, ["class", "association"]),
      };
    case "named": {
      const found = lookUp(scope, type.target.ref, ["domain", "structure"]);
      if (found.kind !== "domain") return { kind: "structure", ...resolveTarget(scope, type.target, ["structure"]) };
      if (type.target.restrictions.length > 0)
        refuse(type.target.ref, `${found.name} is a domain, and can have no RESTRICTION.`);
      return { kind: "domain", domain: found };
    }
  }
}

export function resolveTarget(scope: Scope, target: tree.Target, kinds: readonly Viewable["kind"][]): Target {
  const viewable = lookUp(scope, target.ref, kinds);
  const restrictions = target.restrictions.map((ref) => {
    const restriction = lookUp(scope, ref, kinds);
    if (!isKindOf(restriction, viewable))
      refuse(ref, `${ref.name} does not extend ${viewable.qualifiedName}, so it cannot be used in this RESTRICTION.`);
    return restriction;
  });
  return { viewable, restrictions };
}

/** Says whether `viewable` is `base` or extends it. */
export function isKindOf(viewable: Viewable, base: Viewable): boolean {
  return /^INTERLIS\.ANY(CLASS|STRUCTURE)$/.test(base.qualifiedName) || lineage(viewable).includes(base);
}

const DOMAIN_NOUNS = { enumeration: "an enumeration", formatted: "a FORMAT", coord: "a COORD", oid: "an OID" };

/** Looks up a domain whose type must be of a certain kind. */
export function domainOf(scope: Scope, ref: tree.Ref, kind: keyof typeof DOMAIN_NOUNS): Domain {
  const domain = lookUp(scope, ref, ["domain"]);
  if (concreteType(domain.type).kind !== kind)
    refuse(ref, `The domain ${domain.qualifiedName} is not ${DOMAIN_NOUNS[kind]}.`);
  return domain;
}

function resolveNumeric(
  scope: Scope,
  { position, unit, ...type }: tree.Numeric,
  inherited: Type | undefined,
): NumericType {
  const base = inherited?.kind === "numeric" ? inherited : undefined;
  if (type.range) {
    const { min, max } = type.range;
    if (Number(min) > Number(max)) refuse({ position }, `The minimum ${min} is above the maximum ${max}.`);
    if (decimalsOf(min) !== decimalsOf(max))
      refuse({ position }, `${min} and ${max} need the same number of decimals, which gives the precision.`);
  }
  return { ...type, unit: unit ? lookUp(scope, unit, ["unit"]) : base?.unit };
}

function decimalsOf(number: string): number {
  return /\.(\d+)/.exec(number)?.[1]?.length ?? 0;
}

function resolveLine(scope: Scope, type: tree.Line, base: LineType | undefined): LineType {
  const forms = type.forms?.map((ref) => lookUp(scope, ref, ["lineForm"]));
  return {
    ...type,
    forms: forms?.map((form) => (form.model === scope.builtIn ? form.name : form.qualifiedName)) ?? base?.forms ?? [],
    vertex: type.vertex ? domainOf(scope, type.vertex, "coord") : base?.vertex,
    overlaps: type.overlaps ?? base?.overlaps,
    lineAttributes: type.lineAttributes ? lookUp(scope, type.lineAttributes, ["structure"]) : base?.lineAttributes,
  };
}
