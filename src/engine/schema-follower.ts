import type { SchemaObject } from "./schema-object.js";

/**
 * The objects of a schema, in groups that an engine reads together. The engine chooses the groups and their keys, such
 * as a table's name or an object's id.
 */
export type Parts = ReadonlyMap<string, readonly SchemaObject[]>;

/** Reads a schema again and again, at a cost that depends on how much of the schema has changed. */
export interface SchemaFollower {
  /**
   * Reads every part that may have changed since the last call. A part that is gone has no objects. The first call
   * reads all the parts, which together hold what a snapshot without privileges holds.
   */
  changes(): Promise<Parts>;
  close?(): Promise<void>;
}
