import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { fileError, messageOf } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { shortPath } from "../../../src/text/phrases.js";
import type { Model } from "../metamodel.js";
import { readSource } from "../model-text.js";
import { languageOf, modelsOf } from "../syntax/outline.js";
import type { Offer } from "./offer.js";

/**
 * Lists the models in the `.ili` files of a folder, whatever the files are called, with the highest `VERSION` first.
 * Subfolders are not searched.
 */
export async function offersInFolder(folder: string, note: (text: string) => void): Promise<Offer[]> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw fileError(`read the folder ${shortPath(folder)}`, error);
  });
  const found: { name: string; version: string; interlis: string | undefined; source: Model["source"] }[] = [];
  for (const path of names
    .filter((name) => /\.ili$/i.test(name))
    .sort()
    .map((name) => join(folder, name))) {
    if (!statOf(path)?.isFile()) continue;
    const source = await readSource(path).catch((error: unknown) => note(messageOf(error)));
    if (!source) continue;
    const { interlis } = languageOf(source.text);
    for (const model of modelsOf(source.text)) found.push({ ...model, interlis, source });
  }
  found.sort((a, b) => b.version.localeCompare(a.version, "en", { numeric: true }));
  return found.map(({ name, interlis, source }) => ({
    name,
    interlis,
    async load() {
      const rival = found.find(
        (other) => other.name === name && other.interlis === interlis && other.source.text !== source.text,
      );
      if (rival) note(`The model ${name} is taken from ${source.file}, and not from ${rival.source.file}.`);
      return source;
    },
  }));
}
