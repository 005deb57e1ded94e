import { didYouMean } from "../../../src/text/phrases.js";
import { allMembers, lineage } from "../inheritance.js";
import type { Attribute, Constraint, Domain, PathStep, Role, Viewable } from "../metamodel.js";
import type * as tree from "../syntax/tree.js";
import { findMember, refuse, type Scope } from "./scope.js";

export function addConstraints(scope: Scope, owner: Viewable | Domain, constraints: tree.Constraint[]): void {
  for (const constraint of constraints) {
    const { position, documentation, meta, text } = constraint;
    const name = constraint.name ?? meta.get("name") ?? `Constraint${owner.constraints.length + 1}`;
    const common = { name, owner, position, documentation, meta, text };
    if (constraint.kind !== "unique") owner.constraints.push({ ...common, kind: constraint.kind });
    else if (owner.kind !== "domain") owner.constraints.push({ ...common, ...uniqueness(scope, owner, constraint) });
  }
}

function uniqueness(
  scope: Scope,
  owner: Viewable,
  { conditional, perBasket, ...written }: tree.Uniqueness,
): Omit<Constraint & { kind: "unique" }, keyof tree.Head | "owner" | "text"> {
  const local =
    written.local &&
    resolvePath(scope, owner, written.local).map((step, index) => {
      if (step.kind === "attribute" && step.type?.kind === "structure") return step;
      return refuse(
        written.local?.[index] ?? owner,
        "UNIQUE (LOCAL) needs an attribute that holds structures before its colon.",
      );
    });
  const start = local ? destination(local.at(-1)) : owner;
  return {
    kind: "unique",
    conditional,
    perBasket,
    local,
    paths: written.paths.map((path) => resolvePath(scope, start, path)),
  };
}

/** Follows a path from a viewable. After a step that is kept as text, so are the rest. */
export function resolvePath(scope: Scope, start: Viewable | undefined, path: tree.Step[]): PathStep[] {
  let at = start;
  return path.map((step): PathStep => {
    const from = at;
    const member = from && step.plain ? stepFrom(scope, from, step.name) : undefined;
    const base = lineage(from)
      .flatMap(({ formedFrom }) => formedFrom)
      .find(({ name }) => name === step.name);
    at = member ? destination(member) : base?.viewable;
    if (member) return member;
    // What a view can name depends on how it is formed, which is not modelled.
    if (from && step.plain && start?.kind !== "view" && !start?.derivedFrom) {
      const names = [...allMembers(from, "attributes"), ...allMembers(from, "roles")].map(({ name }) => name);
      refuse(step, `${from.qualifiedName} has no attribute or role ${step.name}.${didYouMean(step.name, names)}`);
    }
    return { kind: "other", text: step.name };
  });
}

/** Finds an attribute or a role of a viewable, or the role at the other end of one of its associations. */
function stepFrom(scope: Scope, from: Viewable, name: string): Attribute | Role | undefined {
  const own = findMember(scope, from, name);
  if (own) return own;
  for (const near of lineage(from).flatMap(({ targetOf }) => targetOf)) {
    const far = findMember(scope, near.owner, name);
    if (far?.kind === "role" && far !== near) return far;
  }
  // Inside an extended topic, a path may use what the topic has added to a class.
  const extension = from.extensions.find(
    ({ extended, topic }) => extended && topic && lineage(scope.topic).includes(topic),
  );
  return extension && stepFrom(scope, extension, name);
}

function destination(member: Attribute | Role | undefined): Viewable | undefined {
  if (member?.kind === "role") return member.targets[0]?.viewable;
  return member?.type && "viewable" in member.type ? member.type.viewable : undefined;
}
