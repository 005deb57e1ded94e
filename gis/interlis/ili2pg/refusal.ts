import type { Annotated } from "../metamodel.js";
import { ModelError } from "../model-error.js";

/** Returns the error for a valid model that cannot be mapped as ili2pg maps it. */
export function refusal({ position }: Annotated, reason: string): ModelError {
  return new ModelError(position, reason, "UNSUPPORTED");
}
