import { concreteType, lineage } from "../inheritance.js";
import type { Attribute, Cardinality, Domain, Type, Viewable } from "../metamodel.js";

// The metamodel has each definition as it is written. These functions add what a definition inherits, as ili2c does.

export function rootOf<T extends { base: T | undefined }>(definition: T): T {
  return definition.base ? rootOf(definition.base) : definition;
}

/** Returns the definition and all that extend it, directly or not. */
export function family(viewable: Viewable): Viewable[] {
  return [viewable, ...viewable.extensions.flatMap(family)];
}

/** Returns the definition in the model that all others are translations of. */
export function originalOf<T extends { translationOf: T | undefined }>(definition: T): T {
  return definition.translationOf ? originalOf(definition.translationOf) : definition;
}

/** ili2c gives an extension that only says `MANDATORY` a copy of the base's type, and forgets the domain's name. */
function onlyAddsMandatory(attribute: Attribute): boolean {
  return attribute.mandatory && attribute.type !== undefined && attribute.type === attribute.base?.type;
}

/** Returns the attribute's type, which may be the name of a domain. A view's attribute has the type of its source. */
export function declaredType(attribute: Attribute): Type | undefined {
  if (onlyAddsMandatory(attribute)) return resolved(attribute.type);
  return attribute.type ?? (attribute.source && declaredType(attribute.source));
}

/** Returns the declared type, except for a view's `name := path`. ili2pg sees neither domain nor structure in that. */
export function ownType(attribute: Attribute): Type | undefined {
  const borrowed = attribute.source && !attribute.copied && attribute.type === attribute.source.type;
  return borrowed ? undefined : declaredType(attribute);
}

/** Returns the attribute's type, with the names of domains looked up. */
export function typeOf(attribute: Attribute): Type | undefined {
  return resolved(declaredType(attribute));
}

export function resolved(type: Type | undefined): Type | undefined {
  return type && concreteType(type);
}

/** Returns the domain that the type names, the domain that this one names, and so on. */
export function domainsOf(type: Type | undefined): Domain[] {
  return type?.kind === "domain" ? [type.domain, ...domainsOf(type.domain.type)] : [];
}

/** Returns the structure that the attribute holds, if it holds one. */
export function structureOf(attribute: Attribute): Viewable | undefined {
  const type = typeOf(attribute);
  return type?.kind === "structure" ? type.viewable : undefined;
}

/** Returns how many values the attribute has. A mandatory domain does not count here. */
export function cardinalityOf(attribute: Attribute): Cardinality {
  const { base, source, collection, mandatory } = attribute;
  if (base && onlyAddsMandatory(attribute)) {
    const { min, max } = cardinalityOf(base);
    return { min: Math.max(min, 1), max };
  }
  if (source && (!attribute.type || attribute.type === source.type)) return cardinalityOf(source);
  return collection ?? { min: mandatory ? 1 : 0, max: 1 };
}

/** Unlike INTERLIS, ili2pg does not look at an extended attribute's base, nor at a domain's MANDATORY in 2.4. */
export function isRequired(attribute: Attribute): boolean {
  return (
    cardinalityOf(attribute).min > 0 ||
    domainsOf(declaredType(attribute)).some(({ mandatory, model }) => mandatory && model.interlis === "2.3")
  );
}

/** Returns the domain of the objects' identifiers, if the class, one of its bases or one of their topics names one. */
export function oidOf(viewable: Viewable): Domain | undefined {
  for (const { oid, kind, identified, topic } of lineage(viewable)) {
    const domain = oid ?? (kind !== "association" || identified ? topic?.oid : undefined);
    if (domain && domain !== "none") return domain;
  }
  return undefined;
}
