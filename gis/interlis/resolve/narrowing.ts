import { concreteType } from "../inheritance.js";
import type { Cardinality, Named, NumericType, Type } from "../metamodel.js";
import type { Head } from "../syntax/tree.js";
import { refuse } from "./scope.js";
import { isKindOf } from "./types.js";

/** Refuses an extension that allows a value which its base does not. Both may share one column of the base's type. */
export function checkNarrows(head: Head, type: Type, base: Named & { type: Type | undefined }): void {
  const problem = base.type && widening(concreteType(type), concreteType(base.type));
  if (problem) refuse(head, `${head.name} cannot extend ${base.qualifiedName}: ${problem}.`);
}

export function checkCardinality(head: Head, own: Cardinality, base: Named, inherited: Cardinality): void {
  if (own.min < inherited.min || own.max > inherited.max)
    refuse(head, `${head.name} cannot extend ${base.qualifiedName}: its cardinality is wider.`);
}

function widening(type: Type, base: Type): string | undefined {
  if (type.kind === "text" && base.kind === "text") {
    if (type.multiline && !base.multiline) return "MTEXT is wider than TEXT";
    return (type.maxLength ?? Infinity) > (base.maxLength ?? Infinity)
      ? `its text is longer than ${base.maxLength}`
      : undefined;
  }
  if (type.kind === "numeric" && base.kind === "numeric") return widerRange(type, base);
  if (type.kind === "coord" && base.kind === "coord") {
    if (base.axes.length > 0 && type.axes.length !== base.axes.length) return "the number of axes differs";
    return type.axes.map((axis, index) => widerRange(axis, base.axes[index])).find(Boolean);
  }
  if ("viewable" in type && "viewable" in base && type.kind === base.kind)
    return isKindOf(type.viewable, base.viewable)
      ? undefined
      : `${type.viewable.qualifiedName} does not extend ${base.viewable.qualifiedName}`;
  if (type.kind === base.kind || (type.kind === "area" && base.kind === "surface")) return undefined;
  return `its type is ${type.kind}, and the base's is ${base.kind}`;
}

function widerRange({ range }: NumericType, base: NumericType | undefined): string | undefined {
  if (!range || !base?.range) return undefined;
  const { min, max } = base.range;
  // An extension may have more decimals. Its bounds then count as rounded to the base's precision.
  const slack = 0.5 * 10 ** (Number(/e(.+)/i.exec(max)?.[1] ?? 0) - (/\.(\d+)/.exec(max)?.[1]?.length ?? 0));
  const outside = Number(range.min) < Number(min) - slack || Number(range.max) > Number(max) + slack;
  return outside ? `its range is not within ${min} .. ${max}` : undefined;
}
