import { dirname } from "node:path";
import { LIMITS } from "./limits.js";
import type { Model, ModelSet } from "./metamodel.js";
import { ModelError } from "./model-error.js";
import { readSource } from "./model-text.js";
import { notesOn } from "./notes.js";
import { type ModelOptions, type ModelSearch, openSearch } from "./repositories/search.js";
import { resolveModels } from "./resolve/models.js";
import { type ParsedFile, parseFile } from "./syntax/parse.js";

/** Reads an INTERLIS 2.3 or 2.4 file, and all that it imports. */
export async function readModels(path: string, options: ModelOptions = {}): Promise<ModelSet> {
  return modelsFrom(await readSource(path), openSearch(dirname(path), options));
}

/** Reads models from a text. `search` supplies the files that the text imports. */
export async function modelsFrom(source: Model["source"], search: ModelSearch): Promise<ModelSet> {
  const files = await withImports(parseFile(source), search);
  const all = resolveModels(files);
  const models = all.filter((model) => model.source === source);
  return { models, all, notes: [...(search.notes ?? []), ...files.flatMap(({ notes }) => notes), ...notesOn(models)] };
}

/** Returns a file and those that it needs, each after its own imports. */
async function withImports(main: ParsedFile, search: ModelSearch): Promise<ParsedFile[]> {
  const done: ParsedFile[] = [];
  const fileOf = new Map<string, ParsedFile>();

  async function visit(file: ParsedFile, importers: string[]): Promise<void> {
    for (const { name } of file.models) fileOf.set(name, file);
    for (const model of file.models) {
      const needed = [
        ...(model.translationOf ? [model.translationOf] : []),
        ...model.imports.map((entry) => entry.model),
      ];
      for (const { name, position } of needed) {
        const found = fileOf.get(name);
        if (name === "INTERLIS" || found === file || (found && done.includes(found))) continue;
        const chain = [...importers, model.name];
        if (found) throw new ModelError(position, `The imports form a cycle: ${[...chain, name].join(" -> ")}.`);
        if (done.length + chain.length > LIMITS.files)
          throw new ModelError(
            position,
            `The model needs more files than the limit of ${LIMITS.files}.`,
            "LIMIT_EXCEEDED",
          );
        const source = await search.find(name, file.interlis);
        if (!source) {
          const problem = `Cannot find the model ${name}. Put its file beside the model that imports it, or give its folder or repository with --modeldir.`;
          throw new ModelError(position, [problem, ...(search.notes ?? [])].join("\n"));
        }
        const imported = parseFile(source);
        if (imported.interlis !== file.interlis || !imported.models.some((one) => one.name === name))
          throw new ModelError(
            position,
            `${source.file} is listed for ${name}, but has no such model in INTERLIS ${file.interlis}.`,
          );
        await visit(imported, chain);
      }
    }
    done.push(file);
  }

  await visit(main, []);
  return done;
}
