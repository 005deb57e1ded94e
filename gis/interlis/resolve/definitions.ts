import { allMembers, lineage } from "../inheritance.js";
import type { Domain, Part, Unit, Viewable } from "../metamodel.js";
import type * as tree from "../syntax/tree.js";
import { addConstraints } from "./constraints.js";
import { addAllOf, addAttribute, addRole } from "./members.js";
import { checkNarrows } from "./narrowing.js";
import { contained, define, extending, findIn, lookUp, refuse, type Scope, VIEWABLES } from "./scope.js";
import { domainOf, resolveType } from "./types.js";

/** Resolves a definition, and adds it to the model or the topic of `scope`. */
export function addDefinition(scope: Scope, written: tree.Definition): void {
  switch (written.kind) {
    case "class":
    case "structure":
    case "association":
    case "view":
      addViewable(scope, written);
      break;
    case "domain":
      addDomain(scope, written);
      break;
    case "unit": {
      for (const part of written.parts) lookUp(scope, part, ["unit"]);
      const base = written.base && lookUp(scope, written.base, ["unit"]);
      define<Unit>(scope, {
        kind: "unit",
        ...contained(scope, written),
        ...extending(written, base),
        longName: written.longName,
      });
      break;
    }
    case "context": {
      const choices = written.choices.map(({ generic, concrete }) => ({
        generic: domainOf(scope, generic, "coord"),
        concrete: concrete.map((ref) => domainOf(scope, ref, "coord")),
      }));
      define(scope, { kind: "context", ...contained(scope, written), choices });
      break;
    }
    case "constraints":
      addConstraints(scope, lookUp(scope, written.of, VIEWABLES), written.constraints);
      break;
    default:
      define(scope, { kind: written.kind, ...contained(scope, written), parts: written.parts.map(partOf) });
  }
}

function partOf({ name, position, documentation, meta }: tree.Head): Part {
  return { name, position, documentation, meta };
}

function addDomain(scope: Scope, written: tree.Domain): void {
  const base = written.base && lookUp(scope, written.base, ["domain"]);
  const own = written.use.type && resolveType(scope, written.use.type, base && { kind: "domain", domain: base });
  if (own && base && scope.model !== scope.builtIn) checkNarrows(written, own, base);
  const domain = define<Domain>(scope, {
    kind: "domain",
    ...contained(scope, written),
    ...extending(written, base),
    generic: written.properties.includes("GENERIC"),
    mandatory: written.use.mandatory,
    type: own ?? base?.type ?? refuse(written, `The domain ${written.name} needs a type.`),
    constraints: [],
  });
  addConstraints(scope, domain, written.constraints);
}

function baseOf(scope: Scope, written: tree.Viewable): Viewable | undefined {
  const { kind, name } = written;
  // A class may extend a structure.
  const kinds = kind === "class" ? (["class", "structure"] as const) : [kind];
  const inherited = findIn(scope, lineage(scope.topic?.base), name, VIEWABLES);
  if (written.properties.includes("EXTENDED")) {
    if (written.base) refuse(written, `${name} can have either (EXTENDED) or EXTENDS, but not both.`);
    if (inherited && kinds.some((allowed) => allowed === inherited.kind)) return inherited;
    refuse(written, `${name} is EXTENDED, but no base topic has a ${kind} of that name.`);
  }
  if (inherited)
    refuse(written, `The topic inherits ${inherited.qualifiedName}. To refine it, write ${name} (EXTENDED).`);
  return written.base && lookUp(scope, written.base, kinds);
}

function addViewable(scope: Scope, written: tree.Viewable): void {
  const base = baseOf(scope, written);
  const viewable: Viewable = {
    kind: written.kind,
    ...contained(scope, written),
    ...extending(written, base),
    extended: written.properties.includes("EXTENDED"),
    extensions: [],
    oid: written.oid === "none" ? "none" : written.oid && domainOf(scope, written.oid, "oid"),
    identified: written.properties.includes("OID"),
    transient: written.properties.includes("TRANSIENT"),
    attributes: [],
    roles: [],
    targetOf: [],
    constraints: [],
    derivedFrom: written.derivedFrom && lookUp(scope, written.derivedFrom, VIEWABLES),
    formedFrom: (written.sources ?? []).map(({ alias, ref }) => {
      const source = lookUp(scope, ref, VIEWABLES);
      return { name: alias ?? source.name, viewable: source };
    }),
    parameters: (written.parameters ?? []).map(partOf),
  };
  define(scope, viewable);
  base?.extensions.push(viewable);
  for (const role of written.roles ?? []) addRole(scope, viewable, role);
  if (viewable.kind === "association" && !viewable.abstract && allMembers(viewable, "roles").length < 2)
    refuse(written, `The association ${written.name} needs at least two roles.`);

  for (const attribute of written.attributes) {
    if ("allOf" in attribute) addAllOf(scope, viewable, attribute.allOf);
    else addAttribute(scope, viewable, attribute);
  }
  addConstraints(scope, viewable, written.constraints);
}
