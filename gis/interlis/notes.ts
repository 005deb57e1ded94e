import type { Constraint, Definition, Model } from "./metamodel.js";
import { formatPosition } from "./model-error.js";

/** Returns the definitions of a model, with those of its topics. */
export function definitionsOf(model: Model): Definition[] {
  return model.elements.flatMap((element) => (element.kind === "topic" ? element.elements : [element]));
}

/** Names the views, graphics and constraints that have no counterpart in a database schema. */
export function notesOn(models: Model[]): string[] {
  const definitions = models.flatMap(definitionsOf);
  return definitions.flatMap((definition) => {
    const { kind, qualifiedName, position } = definition;
    if (kind === "view" || kind === "graphic")
      return [`${formatPosition(position)}: The ${kind} ${qualifiedName} is not mapped to the database.`];
    return ("constraints" in definition ? definition.constraints : [])
      .filter((constraint) => !isPlainUnique(constraint))
      .map(
        (constraint) =>
          `${formatPosition(constraint.position)}: The ${constraint.kind} constraint ${qualifiedName}.${constraint.name} is not enforced by the database.`,
      );
  });
}

/** Only a `UNIQUE` over a class's own columns can become an index. */
function isPlainUnique(constraint: Constraint): boolean {
  if (constraint.kind !== "unique" || constraint.conditional || constraint.local) return false;
  return constraint.paths.every(([first, ...rest]) => rest.length === 0 && first?.kind !== "other");
}
