import type { Model } from "../metamodel.js";

/** A model that a folder or a repository has. */
export interface Offer {
  name: string;
  /** The version of INTERLIS, such as "2.3". */
  interlis: string | undefined;
  load(): Promise<Model["source"]>;
}
