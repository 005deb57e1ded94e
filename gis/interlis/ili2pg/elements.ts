import type {
  Annotated,
  Attribute,
  Context,
  Definition,
  Domain,
  EnumerationValue,
  Model,
  Role,
  Topic,
} from "../metamodel.js";
import { ownType } from "./effective.js";
import { isViewable } from "./selection.js";

/** Anything in a model that has a name. ili2pg's tables of descriptions have rows for each. */
export interface Element {
  name: string;
  qualifiedName: string;
  /** What is written before the element. An element that the compiler makes up has nothing. */
  annotations: Annotated | undefined;
  /** The element's definition, unless it is a small part such as a constraint, an argument or a value. */
  definition: Model | Topic | Definition | Attribute | Role | undefined;
  /**
   * A "base" is a class that a view is formed from. A function's argument and an enumeration's value are "minor", and
   * have no rows in `t_ili2db_meta_attrs`.
   */
  role?: "base" | "minor" | undefined;
  children: Element[];
}

/** Returns the tree of the model's elements. A translation's tree has the same shape as the original's. */
export function treeOf(definition: NonNullable<Element["definition"]>): Element {
  const { name, qualifiedName } = definition;
  return { name, qualifiedName, annotations: definition, definition, children: childrenOf(definition) };
}

export function flatten(element: Element): Element[] {
  return [element, ...element.children.flatMap(flatten)];
}

function childrenOf(parent: NonNullable<Element["definition"]>): Element[] {
  const part = (annotations: Annotated & { name: string }) => leaf(parent.qualifiedName, annotations.name, annotations);
  if (parent.kind === "model" || parent.kind === "topic")
    return parent.elements.flatMap((each, at, all) =>
      each.kind === "context" ? linesOf(each, all.slice(0, at)) : treeOf(each),
    );
  if (parent.kind === "domain" || parent.kind === "attribute") return valuesOf(parent);
  if (parent.kind === "role") return [];
  if (isViewable(parent)) {
    const bases = parent.formedFrom.map(
      ({ name }): Element => ({ ...leaf(parent.qualifiedName, name, undefined), role: "base" }),
    );
    const members = [...parent.roles, ...parent.attributes].map(treeOf);
    return [...bases, ...members, ...parent.constraints.map(part), ...parent.parameters.map(part)];
  }
  return "parts" in parent
    ? parent.parts.map((each) => ({ ...part(each), role: parent.kind === "function" ? "minor" : undefined }))
    : [];
}

/** ili2c makes an element of each line after the word CONTEXT, and numbers them from the second on. */
function linesOf({ name, topic, model, choices }: Context, before: (Topic | Definition)[]): Element[] {
  const block = before.slice(before.findLastIndex(({ kind }) => kind !== "context") + 1);
  const first = block.flatMap((each) => (each.kind === "context" ? each.choices : [])).length + 1;
  const names = choices.map((_, index) => (first + index > 1 ? `${name}${first + index}` : name));
  return names.map((numbered) => leaf((topic ?? model).qualifiedName, numbered, undefined));
}

function valuesOf(owner: Domain | Attribute): Element[] {
  const type = owner.kind === "domain" ? owner.type : ownType(owner);
  const below = (parent: string, values: EnumerationValue[]): Element[] =>
    values.map((value) => ({
      ...leaf(parent, value.name, value),
      role: "minor",
      children: below(`${parent}.${value.name}`, value.children),
    }));
  return type?.kind === "enumeration" ? below(owner.qualifiedName, type.written) : [];
}

function leaf(parent: string, name: string, annotations: Annotated | undefined): Element {
  return { name, qualifiedName: `${parent}.${name}`, annotations, definition: undefined, children: [] };
}
