import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { fileError } from "../../../src/errors.js";
import { shortPath } from "../../../src/text/phrases.js";
import type { Model } from "../metamodel.js";
import { readSource } from "../model-text.js";
import { languageOf, modelNamesOf } from "../syntax/outline.js";

/** A file that defines a model. */
export interface Offer {
  name: string;
  interlis: string | undefined;
  /** The model's `VERSION`. */
  version: string;
  load(): Promise<Model["source"]>;
}

/** Lists the models in the `.ili` files of a folder, whatever the files are called. Subfolders are not searched. */
export async function offersInFolder(folder: string): Promise<Offer[]> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw fileError(`read the folder ${shortPath(folder)}`, error);
  });
  const offers: Offer[] = [];
  for (const file of names.filter((name) => /\.ili$/i.test(name)).sort()) {
    const source = await readSource(join(folder, file)).catch(() => undefined);
    if (!source) continue;
    const { interlis } = languageOf(source.text);
    for (const name of modelNamesOf(source.text))
      offers.push({ name, interlis, version: "", load: async () => source });
  }
  return offers;
}
