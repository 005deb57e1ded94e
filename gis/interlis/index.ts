// The functions for INTERLIS. Each loads its code on its first call, since the parser takes a while to start.
import type { TranslateItfOptions, TranslateItfResult } from "./itf/translate.js";
import type { ModelSet } from "./metamodel.js";
import type { ModelOptions } from "./repositories/search.js";
import type { GenerateFromModelOptions, GenerateFromModelResult } from "./upgrade/generate.js";

export type { ItfLanguage, ItfRule } from "./itf/dictionary.js";
export type { ItfName } from "./itf/names.js";
export { ModelError } from "./model-error.js";
export type * as Interlis from "./public-types.js";
export type {
  GenerateFromModelOptions,
  GenerateFromModelResult,
  ModelOptions,
  TranslateItfOptions,
  TranslateItfResult,
};

/** Reads an INTERLIS 2.3 or 2.4 file with all that it imports, and resolves its names. A mistake is a `ModelError`. */
export async function readModels(path: string, options: ModelOptions = {}): Promise<ModelSet> {
  return (await import("./read-models.js")).readModels(path, options);
}

/** Draws the models of an INTERLIS 2.3 or 2.4 file as a Mermaid class diagram. */
export async function modelDiagram(path: string, options: ModelOptions = {}): Promise<string> {
  const { models } = await readModels(path, options);
  return (await import("./diagram.js")).drawModels(models);
}

/**
 * Writes the migration that leads to the schema which ili2pg makes of an INTERLIS model. If the migrations build an
 * earlier version of the model, the new migration upgrades that version and keeps its data.
 */
export async function generateFromModel(options: GenerateFromModelOptions): Promise<GenerateFromModelResult> {
  return (await import("./upgrade/generate.js")).generateFromModel(options);
}

/** Translates the names of the model, the topics and the tables in an INTERLIS 1 transfer file, and keeps every other byte. */
export async function translateItf(path: string, options: TranslateItfOptions): Promise<TranslateItfResult> {
  return (await import("./itf/translate.js")).translateItf(path, options);
}
