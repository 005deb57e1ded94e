import type { Attribute, Definition, EnumerationValue, Model, Role, Topic } from "../metamodel.js";
import { refuse } from "./scope.js";

type Element = Model | Topic | Definition | Attribute | Role;

/** Links each element of a translated model to the one at the same place in the original, which it must mirror. */
export function linkTranslation(element: Element, original: Element): void {
  if (element.kind !== original.kind)
    refuse(
      element,
      `The ${element.kind} ${element.name} stands where the original has the ${original.kind} ${original.qualifiedName}.`,
    );
  Object.assign(element, { translationOf: original });
  const originals = childrenOf(original);
  for (const [child, counterpart] of pairs(element, original.qualifiedName, childrenOf(element), originals))
    linkTranslation(child, counterpart);
  if (shapeOf(element) !== shapeOf(original))
    refuse(
      element,
      `${element.name} differs from ${original.qualifiedName}, which it translates, in more than its names.`,
    );
  if ("type" in element && "type" in original && element.type && original.type) {
    if (element.type.kind === "enumeration" && original.type.kind === "enumeration") {
      linkValues(element, original.qualifiedName, element.type.written, original.type.written);
      linkInherited(element.type.values, original.type.values);
    }
  }
}

/** The members that decide an element's tables and columns, and that hold no name. */
const SHAPE = "abstract mandatory collection cardinality min max strength type kind maxLength axes multi".split(" ");

function shapeOf(element: Element): string {
  return JSON.stringify(element, SHAPE);
}

/** Links what an extension inherits. Published translations exist in which that part does not mirror the original. */
function linkInherited(values: EnumerationValue[], originals: EnumerationValue[]): void {
  if (values === originals || values.length !== originals.length) return;
  for (const [index, value] of values.entries()) {
    const counterpart = originals[index];
    if (!counterpart || value === counterpart) continue;
    value.translationOf ??= counterpart;
    linkInherited(value.children, counterpart.children);
  }
}

function childrenOf(element: Element): Element[] {
  if ("elements" in element) return element.elements;
  return "attributes" in element ? [...element.roles, ...element.attributes] : [];
}

function linkValues(
  owner: Element | EnumerationValue,
  original: string,
  values: EnumerationValue[],
  originals: EnumerationValue[],
): void {
  for (const [value, counterpart] of pairs(owner, original, values, originals)) {
    // An extension that only adds MANDATORY can share its values with the original.
    if (value === counterpart) continue;
    value.translationOf = counterpart;
    linkValues(value, `${original}.${counterpart.name}`, value.children, counterpart.children);
  }
}

function pairs<T>(owner: Element | EnumerationValue, original: string, own: T[], originals: T[]): [T, T][] {
  if (own.length !== originals.length)
    refuse(
      owner,
      `${owner.name} has ${own.length} elements, but ${original}, which it translates, has ${originals.length}.`,
    );
  return own.map((element, index) => [element, originals[index] as T]);
}
