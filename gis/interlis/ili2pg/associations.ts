import { byCodePoint } from "../../../src/text/code-point-order.js";
import { allMembers, lineage } from "../inheritance.js";
import type { Role, Viewable } from "../metamodel.js";
import { family, rootOf } from "./effective.js";

/** Returns the first of the classes that the role may point at. */
export function destinationOf(role: Role): Viewable {
  return role.targets[0]?.viewable ?? role.owner;
}

export function oppositeOf(role: Role): Role {
  return allMembers(role.owner, "roles").find((other) => other !== role) ?? role;
}

function isBeside(a: Viewable, b: Viewable): boolean {
  return a.model === b.model && a.topic === b.topic;
}

/**
 * INTERLIS transfers an association of two roles, one of which has at most one object, inside the objects of the other
 * role. Returns that other role, unless its class belongs to another topic.
 */
export function hostOf(association: Viewable): Role | undefined {
  const [first, second, third] = allMembers(association, "roles");
  if (!first || !second || third) return undefined;
  if (rootOf(first).cardinality.max > 1 && rootOf(second).cardinality.max > 1) return undefined;
  const host = rootOf(first).cardinality.max === 1 ? second : first;
  return isBeside(destinationOf(rootOf(host)), rootOf(association)) ? host : undefined;
}

/** The roles that point at the class itself from its own topic. */
function incomingRoles(viewable: Viewable): Role[] {
  return viewable.targetOf.filter((role) => !role.base && isBeside(role.owner, viewable));
}

/** Returns the roles that the class's own definition carries like attributes, sorted by name. */
export function embeddedRoles(viewable: Viewable): Role[] {
  const hosts = incomingRoles(viewable).filter((role) => hostOf(role.owner) === role);
  return hosts.map(oppositeOf).sort((a, b) => byCodePoint(a.name, b.name));
}

/** True if an association of the class's topic needs a key that points at the class. */
export function isPointedAt(viewable: Viewable): boolean {
  return incomingRoles(viewable).some((role) => hostOf(role.owner) !== role);
}

/** True for an association that becomes a column of its host, since it has nothing else to store. */
export function isColumnOnly(viewable: Viewable): boolean {
  const storesMore = (association: Viewable) =>
    allMembers(association, "attributes").length > 0 ||
    lineage(association).some((base) => embeddedRoles(base).length > 0);
  return hostOf(viewable) !== undefined && !family(viewable).some(storesMore);
}
