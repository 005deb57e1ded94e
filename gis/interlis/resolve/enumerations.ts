import { LIMITS } from "../limits.js";
import type { EnumerationType, EnumerationValue } from "../metamodel.js";
import { ModelError } from "../model-error.js";
import type * as tree from "../syntax/tree.js";
import { countCopies, refuse, type Scope } from "./scope.js";

export function resolveEnumeration(
  scope: Scope,
  type: tree.Type & { kind: "enumeration" },
  base: EnumerationType | undefined,
): EnumerationType {
  const written = writtenValues(type.tree, base !== undefined, 1);
  return {
    kind: "enumeration",
    values: base ? extend(scope, { children: base.values, final: base.final }, written) : written,
    written,
    ordered: type.order !== undefined || (base?.ordered ?? false),
    circular: type.order === "CIRCULAR" || (base?.circular ?? false),
    final: type.tree.final || (base?.final ?? false),
  };
}

/** Builds the tree as it is written. An extension's `a.b (c)` is short for `a (b (c))`. */
function writtenValues({ values }: tree.Enumeration, isExtension: boolean, depth: number): EnumerationValue[] {
  const top: EnumerationValue[] = [];
  const levels = new Map<EnumerationValue[], Map<string, EnumerationValue>>();
  const levelOf = (siblings: EnumerationValue[]): Map<string, EnumerationValue> => {
    const level = levels.get(siblings) ?? new Map(siblings.map((value) => [value.name, value]));
    levels.set(siblings, level);
    return level;
  };
  const add = (siblings: EnumerationValue[], value: EnumerationValue): EnumerationValue => {
    if (levelOf(siblings).has(value.name)) refuse(value, `The enumeration has the value ${value.name} twice.`);
    levelOf(siblings).set(value.name, value);
    siblings.push(value);
    return value;
  };
  for (const { name, children, ...annotations } of values) {
    const path = name.split(".");
    if (depth + path.length - 1 > LIMITS.nesting)
      throw new ModelError(
        annotations.position,
        `The enumeration is more than ${LIMITS.nesting} levels deep.`,
        "LIMIT_EXCEEDED",
      );
    if (path.length > 1 && !(isExtension && children))
      refuse(annotations, `A dotted value such as ${name} can only refine an inherited value, as in ${name} (a, b).`);
    const blank = { position: annotations.position, documentation: undefined, translationOf: undefined, final: false };
    let siblings = top;
    for (const step of path.slice(0, -1))
      siblings = (levelOf(siblings).get(step) ?? add(siblings, { ...blank, meta: new Map(), name: step, children: [] }))
        .children;
    add(siblings, {
      ...blank,
      ...annotations,
      name: path.at(-1) ?? name,
      children: children ? writtenValues(children, isExtension, depth + path.length) : [],
      final: children?.final ?? false,
    });
  }
  return top;
}

/** Returns the children of an inherited value with those that an extension adds. The base's tree stays as it is. */
function extend(
  scope: Scope,
  base: Pick<EnumerationValue, "children" | "final">,
  added: EnumerationValue[],
): EnumerationValue[] {
  const [first] = added;
  if (!first) return base.children;
  countCopies(scope, first, base.children.length);
  const values = new Map(base.children.map((value) => [value.name, value]));
  for (const value of added) {
    const inherited = values.get(value.name);
    if (inherited && value.children.length === 0 && !value.final)
      refuse(
        value,
        `The value ${value.name} is inherited already. An extension lists only the values that it adds or refines.`,
      );
    if (!inherited && base.final)
      refuse(value, `The value ${value.name} cannot be added, since the inherited values are FINAL.`);
    const merged = inherited && {
      ...inherited,
      children: extend(scope, inherited, value.children),
      final: inherited.final || value.final,
    };
    values.set(value.name, merged ?? value);
  }
  return [...values.values()];
}
