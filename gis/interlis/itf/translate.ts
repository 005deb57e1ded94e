import { randomBytes } from "node:crypto";
import { createReadStream } from "node:fs";
import { open, realpath, rename, rm, writeFile } from "node:fs/promises";
import { fileError, MigrateError } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { plural, shortPath } from "../../../src/text/phrases.js";
import {
  dictionaryGlossary,
  type ItfLanguage,
  type ItfRule,
  languageOf,
  misplacedRules,
  misspeltRules,
  readDictionary,
  readRules,
  rulesGlossary,
} from "./dictionary.js";
import { modelsGlossary } from "./model-names.js";
import { describeName, type Glossary, type ItfName } from "./names.js";
import { rewrite } from "./rewrite.js";

export interface TranslateItfOptions {
  /** The file to write. It appears only once it is whole, and replaces a file of that name. */
  output: string;
  /** The language of the transfer file. A dictionary and rules need it. */
  from?: ItfLanguage | undefined;
  /** The language to translate to. A dictionary and rules need it. */
  to?: ItfLanguage | undefined;
  /** A file with a line `German;French;Italian` for each name, as ITF_Translator reads it. */
  dictionary?: string | undefined;
  /** Exceptions for one topic or table, or a file with a line `from;to;topic;table;translation` for each. */
  rules?: string | readonly ItfRule[] | undefined;
  /** The INTERLIS 1 model of the transfer file. Its names are paired with those of `toModel` by their positions. */
  fromModel?: string | undefined;
  /** The same model in the other language. */
  toModel?: string | undefined;
  /** Leaves a name without a translation as it is. Otherwise such a name is an error, and nothing is written. */
  keepUnknown?: boolean | undefined;
  signal?: AbortSignal | undefined;
}

export interface TranslateItfResult {
  output: string;
  /** The number of lines whose name has a translation. */
  translated: number;
  /** The names that `keepUnknown` left as they are. */
  unknown: ItfName[];
  /** One sentence for each name with several translations, and for each rule that looks mistaken. */
  warnings: string[];
}

/**
 * Translates the names of the model, the topics and the tables in an INTERLIS 1 transfer file. Every other byte stays
 * as it is. A rule wins over the two models, and those win over the dictionary.
 */
export async function translateItf(path: string, options: TranslateItfOptions): Promise<TranslateItfResult> {
  const { output, dictionary, rules, fromModel, toModel, signal } = options;
  if (!output) throw new MigrateError("USAGE", "Name the file to write, with --output.");
  refuseToReplace(output, [path, dictionary, rules, fromModel, toModel]);
  const { glossaries, checkRules } = await sourcesOf(options);
  const warnings = new Set<string>();
  const seen = new Map<string, ItfName>();
  const unknown = new Map<string, ItfName>();
  let translated = 0;

  function translate(name: ItfName): string {
    seen.set(describeName(name), name);
    const choices = glossaries.map((glossary) => glossary(name)).find((found) => found.length > 0) ?? [];
    const translation = choices.at(-1);
    if (choices.length > 1)
      warnings.add(
        `The dictionary has ${choices.join(" and ")} for ${describeName(name)}. The last translation is used. To choose another, add a rule.`,
      );
    if (translation === undefined) unknown.set(describeName(name), name);
    else translated++;
    return translation ?? name.name;
  }

  async function* translation(): AsyncGenerator<Buffer> {
    try {
      yield* rewrite(createReadStream(path, { signal }), shortPath(path), translate);
    } catch (error) {
      if (signal?.aborted)
        throw new MigrateError("ABORTED", "The translation was interrupted, and nothing was written.");
      throw error instanceof MigrateError ? error : fileError(`read ${shortPath(path)}`, error);
    }
    if (unknown.size === 0 || options.keepUnknown) return;
    const heading = `${shortPath(path)} has ${plural(unknown.size, "name")} without a translation, so nothing was written:`;
    const list = [...unknown.keys()].map((name) => `  ${name}`);
    throw new MigrateError(
      "BAD_MODEL",
      [heading, ...list, "Add the translations, or leave these names as they are with --keep-unknown."].join("\n"),
    );
  }

  await writeWhole(output, translation());
  const all = new Set([...checkRules([...seen.values()]), ...warnings]);
  return { output, translated, unknown: [...unknown.values()], warnings: [...all] };
}

interface Sources {
  /** The first that has a name wins. */
  glossaries: Glossary[];
  /** Returns the warnings about the rules, for a transfer file with these names. */
  checkRules(names: ItfName[]): string[];
}

async function sourcesOf(options: TranslateItfOptions): Promise<Sources> {
  const { dictionary, fromModel, toModel } = options;
  if (!fromModel !== !toModel) throw new MigrateError("USAGE", "Give both --from-model and --to-model, or neither.");
  if (!dictionary && !fromModel && !options.rules)
    throw new MigrateError(
      "USAGE",
      "Give the translations of the names with --dictionary, or with --from-model and --to-model.",
    );
  const models = fromModel && toModel ? [await modelsGlossary(fromModel, toModel)] : [];
  if (!dictionary && !options.rules) return { glossaries: models, checkRules: () => [] };

  const direction = { from: languageOf(options.from, "--from", "USAGE"), to: languageOf(options.to, "--to", "USAGE") };
  if (direction.from === direction.to) throw new MigrateError("USAGE", `--from and --to are both ${direction.to}.`);
  const rows = dictionary ? await readDictionary(dictionary) : [];
  const rules = typeof options.rules === "string" ? await readRules(options.rules) : (options.rules ?? []);
  const active = rules.filter(({ from, to }) => from === direction.from && to === direction.to);
  const general = [...models, dictionaryGlossary(rows, direction)];
  return {
    glossaries: [rulesGlossary(active), ...general],
    checkRules: (names) => [...misplacedRules(rules, rows), ...misspeltRules(active, names, general)],
  };
}

function refuseToReplace(output: string, inputs: unknown[]): void {
  const existing = statOf(output);
  if (!existing) return;
  if (!existing.isFile())
    throw new MigrateError("FILE_ERROR", `Cannot write ${shortPath(output)}: it is not a regular file.`);
  const files = inputs.filter((input) => typeof input === "string").map((input) => statOf(input));
  if (files.some((file) => file?.dev === existing.dev && file.ino === existing.ino))
    throw new MigrateError("USAGE", `${shortPath(output)} is one of the files to read, so it cannot be the output.`);
}

/** Writes beside the file and then renames, so that a failure leaves what was there. */
async function writeWhole(path: string, chunks: AsyncIterable<Buffer>): Promise<void> {
  const existing = statOf(path);
  const target = existing ? await realpath(path) : path;
  const partial = `${target}.${randomBytes(4).toString("hex")}.partial`;
  try {
    const file = await open(partial, "wx", existing?.mode);
    try {
      await writeFile(file, chunks);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(partial, target);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => undefined);
    throw error instanceof MigrateError
      ? error
      : fileError(`write ${shortPath(path)}`, Object.assign(Object(error), { path }));
  }
}
