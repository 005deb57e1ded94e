import type { Model, Part } from "../model.js";
import type { Fates } from "./fates.js";
import type { Step } from "./graph.js";

/** A change while it is being written. */
export interface Plan extends Fates {
  online: boolean;
  /** The names that were taken before anything was renamed. */
  taken: Set<string>;
  steps: Record<Step["action"], Map<string, Step>>;
  losses: string[];
  silentChanges: string[];
  cautions: string[];
}

export function stepsFor({ from, to, gone, aside }: Fates): Plan["steps"] {
  const each = (action: Step["action"], { parts }: Model, has: (id: string) => boolean): Map<string, Step> =>
    new Map(
      [...parts.values()]
        .filter(({ id }) => has(id))
        .map((part) => [part.id, { action, part, after: new Set(), guests: [], statements: [] }]),
    );
  return {
    reset: each("reset", from, () => true),
    drop: each("drop", from, (id) => gone.has(id)),
    aside: each("aside", from, (id) => aside.has(id)),
    make: each("make", to, () => true),
  };
}

/** Returns the part of this id, if it is of this kind. */
export function partOf<K extends Part["kind"]>(
  { parts }: Model,
  kind: K,
  id: string | undefined,
): (Part & { kind: K }) | undefined {
  const part = parts.get(id ?? "");
  return part?.kind === kind ? (part as Part & { kind: K }) : undefined;
}

export function defaultOf(model: Model, column: string | undefined): Part | undefined {
  return column === undefined ? undefined : model.parts.get(column.replace("COLUMN", "DEFAULT OF"));
}
