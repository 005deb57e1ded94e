import { allMembers, concreteType, lineage } from "../inheritance.js";
import type { Attribute, Role, Type, Viewable } from "../metamodel.js";
import type * as tree from "../syntax/tree.js";
import { resolvePath } from "./constraints.js";
import { checkCardinality, checkNarrows } from "./narrowing.js";
import { countCopies, extending, findMember, named, refuse, type Scope } from "./scope.js";
import { isKindOf, resolveTarget, resolveType } from "./types.js";

/** Returns the inherited attribute or role that a new one extends, and refuses a name that is taken otherwise. */
function baseOf(
  scope: Scope,
  owner: Viewable,
  head: tree.Head,
  kind: "attribute" | "role",
): Attribute | Role | undefined {
  const found = findMember(scope, owner, head.name);
  const extended = head.properties.includes("EXTENDED");
  if (found && (found.owner === owner || found.kind !== kind))
    refuse(
      head,
      `${found.owner.qualifiedName} already has the ${found.kind} ${head.name}, at line ${found.position.line}.`,
    );
  if (found && !extended)
    refuse(head, `${owner.name} inherits ${found.qualifiedName}. To refine it, write ${head.name} (EXTENDED).`);
  if (!found && extended) refuse(head, `${head.name} is EXTENDED, but ${owner.name} inherits no ${kind} of that name.`);
  return found;
}

function register({ known }: Scope, member: Attribute | Role): void {
  known.members.set(member.owner, (known.members.get(member.owner) ?? new Map()).set(member.name, member));
  if (member.kind === "role") member.owner.roles.push(member);
  else member.owner.attributes.push(member);
}

export function addAttribute(scope: Scope, owner: Viewable, written: tree.Attribute): void {
  const found = baseOf(scope, owner, written, "attribute");
  const base = found?.kind === "attribute" ? found : undefined;
  const { mandatory, collection } = written.use;
  const last = owner.kind === "view" && written.path ? resolvePath(scope, owner, written.path).at(-1) : undefined;
  const source = last?.kind === "attribute" ? last : undefined;
  const own = written.use.type && resolveType(scope, written.use.type, base?.type);
  const type = own ?? base?.type ?? source?.type;
  if (!type && owner.kind !== "view") refuse(written, `The attribute ${written.name} needs a type.`);
  if (collection && type?.kind !== "structure" && scope.model.interlis === "2.3")
    refuse(written, "In INTERLIS 2.3, BAG OF and LIST OF need a structure.");
  const gap =
    owner.kind === "class" &&
    !owner.abstract &&
    own &&
    !written.properties.includes("ABSTRACT") &&
    gapIn(concreteType(own));
  if (gap) refuse(written, `The attribute ${written.name} of a concrete class needs ${gap}.`);
  if (own && base) checkNarrows(written, own, base);
  if (collection && base) checkCardinality(written, collection, base, base.collection ?? { min: 0, max: 1 });
  register(scope, {
    kind: "attribute",
    ...named(owner, written),
    ...extending(written, base),
    owner,
    transient: written.properties.includes("TRANSIENT"),
    derived: written.derived,
    copied: false,
    source,
    mandatory,
    collection: own ? collection : (base ?? source)?.collection,
    type,
  });
}

/** Names what a type lacks before a column can be made for it. */
function gapIn(type: Type): string | undefined {
  if (type.kind === "numeric" && !type.range) return "a range, such as 0 .. 100";
  return "vertex" in type && !type.vertex ? "a VERTEX domain" : undefined;
}

/** Gives a view the attributes of one of its bases. */
export function addAllOf(scope: Scope, owner: Viewable, ref: tree.Ref): void {
  const base = lineage(owner)
    .flatMap(({ formedFrom }) => formedFrom)
    .find(({ name }) => name === ref.name);
  const sources = base ? allMembers(base.viewable, "attributes") : [];
  countCopies(scope, ref, sources.length);
  for (const source of sources) {
    const qualifiedName = `${owner.qualifiedName}.${source.name}`;
    const copy = {
      qualifiedName,
      position: ref.position,
      documentation: undefined,
      meta: new Map(),
      translationOf: undefined,
    };
    register(scope, { ...source, ...copy, owner, base: undefined, derived: true, copied: true, source });
  }
}

export function addRole(scope: Scope, owner: Viewable, written: tree.Role): void {
  const found = baseOf(scope, owner, written, "role");
  const base = found?.kind === "role" ? found : undefined;
  const { strength, properties } = written;
  if (!base && owner.base && allMembers(owner.base, "roles").length >= 2)
    refuse(written, `${owner.name} extends an association, so it cannot add the role ${written.name}.`);
  const cardinality = written.cardinality ??
    base?.cardinality ?? { min: 0, max: strength === "composition" ? 1 : Infinity };
  const targets = written.targets.map((target) => resolveTarget(scope, target, ["class", "association", "view"]));
  if (strength === "composition" && cardinality.max > 1)
    refuse(
      written,
      `In a composition, a part belongs to at most one whole, so the role ${written.name} cannot allow more than one.`,
    );
  if (base) checkCardinality(written, cardinality, base, base.cardinality);
  for (const { viewable } of targets)
    if (base && !base.targets.some((inherited) => isKindOf(viewable, inherited.viewable)))
      refuse(
        written,
        `${written.name} cannot extend ${base.qualifiedName}: ${viewable.qualifiedName} does not extend its target.`,
      );
  const role: Role = {
    kind: "role",
    ...named(owner, written),
    ...extending(written, base),
    owner,
    strength,
    cardinality,
    ordered: properties.includes("ORDERED"),
    external: properties.includes("EXTERNAL"),
    hiding: properties.includes("HIDING"),
    targets,
  };
  register(scope, role);
  for (const { viewable } of targets) viewable.targetOf.push(role);
}
