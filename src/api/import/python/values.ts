import type { Node } from "./syntax.js";
import type { SqlStep } from "./translation.js";

/** A Python value. Lists, tuples and sets are all arrays. A function is one that we model, never the file's own. */
export type Value = string | bigint | boolean | null | Value[] | SqlStep | Callable;
export type Callable = (call: Call) => Value;

/** A call expression, with its arguments evaluated. */
export interface Call {
  node: Node;
  positional: Value[];
  keywords: Map<string, Value>;
}

/** The names whose values are known. What a module holds is under a dotted name. */
export type Scope = Map<string, Value>;
