// The functions for INTERLIS. Each loads its code on its first call, since the parser takes a while to start.
import type { TranslateItfOptions, TranslateItfResult } from "./itf/translate.js";
import type { ModelSet } from "./metamodel.js";
import type { ModelOptions } from "./repositories/search.js";

export type { ItfLanguage, ItfRule } from "./itf/dictionary.js";
export type { ItfName } from "./itf/names.js";
export type * as Interlis from "./metamodel.js";
export { ModelError } from "./model-error.js";
export type { ModelOptions, TranslateItfOptions, TranslateItfResult };

/** Reads an INTERLIS 2.3 or 2.4 file with all that it imports, and resolves its names. A mistake is a `ModelError`. */
export async function readModels(path: string, options: ModelOptions = {}): Promise<ModelSet> {
  return (await import("./read-models.js")).readModels(path, options);
}

/** Draws the models of an INTERLIS 2.3 or 2.4 file as a Mermaid class diagram. */
export async function modelDiagram(path: string, options: ModelOptions = {}): Promise<string> {
  const { models } = await readModels(path, options);
  return (await import("./diagram.js")).drawModels(models);
}

/** Translates the names of the model, the topics and the tables in an INTERLIS 1 transfer file, and keeps every other byte. */
export async function translateItf(path: string, options: TranslateItfOptions): Promise<TranslateItfResult> {
  return (await import("./itf/translate.js")).translateItf(path, options);
}
