import type { Attribute, Domain, DomainType, Role, Type, Viewable } from "./metamodel.js";

/** Returns a definition and then its bases, the nearest first. */
export function lineage<T extends { base: T | undefined }>(start: T | undefined): T[] {
  const chain: T[] = [];
  for (let link = start; link; link = link.base) chain.push(link);
  return chain;
}

/** Returns the type itself, or that of the domain which it names. */
export function concreteType(type: Type): Exclude<Type, DomainType> {
  let current = type;
  while (current.kind === "domain") current = current.domain.type;
  return current;
}

/** Says whether an attribute or a domain needs a value, by its own words or by those of its bases and its domain. */
export function isMandatory(subject: Attribute | Domain): boolean {
  return lineage<Attribute | Domain>(subject).some(
    ({ mandatory, type }) => mandatory || (type?.kind === "domain" && isMandatory(type.domain)),
  );
}

/** Returns the attributes or the roles of a definition with the inherited ones, each in its most extended form. */
export function allMembers<K extends "attributes" | "roles">(viewable: Viewable, key: K): Viewable[K][number][] {
  const members = lineage(viewable)
    .reverse()
    .flatMap((link): (Attribute | Role)[] => link[key]);
  return [...new Map(members.map((member) => [member.name, member])).values()];
}
