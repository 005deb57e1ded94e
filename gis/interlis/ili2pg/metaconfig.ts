import { existsSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { MigrateError } from "../../../src/errors.js";
import { normalise, readText } from "../../../src/text/decode.js";
import { printable, shortPath } from "../../../src/text/phrases.js";
import { type ModelOptions, openSearch } from "../repositories/search.js";
import { applyFlags, type Flag, isOn, listOf } from "./flags.js";
import { parseSections, type Sections } from "./ini.js";
import { ILI2PG_DEFAULTS, type Ili2pgOptions, MODEL_BAKER_DEFAULTS } from "./options.js";

const PARAMS_ONLY = "qgis.modelbaker.metaConfigParamsOnly";
const MOST_FILES = 100;

/** A metaconfiguration, or a file that one names. */
interface IniFile {
  name: string;
  /** The folder of a file on this machine. */
  folder: string | undefined;
  sections: Sections;
}

/**
 * Reads a metaconfiguration and its `baseConfig`s, and returns Model Baker's defaults as those change them. The notes
 * name what was passed over. `reference` is a path, `file:PATH` or `ilidata:ID`.
 */
export async function readMetaconfig(
  reference: string,
  repositories: ModelOptions = {},
): Promise<{ options: Ili2pgOptions; notes: string[] }> {
  const files = [await readIni(reference, repositories)];
  // The list grows while it is walked. A file's own keys win over those of its bases, and an earlier base over a later.
  for (const file of files) {
    for (const base of listOf(file.sections.get("CONFIGURATION")?.get("baseConfig") ?? "")) {
      if (files.length > MOST_FILES)
        throw new MigrateError("LIMIT_EXCEEDED", `${file.name}: baseConfig leads to more than ${MOST_FILES} files.`);
      const read = await readIni(base, repositories, file);
      if (!files.some(({ name }) => name === read.name)) files.push(read);
    }
  }
  const flagsOf = (section: string) =>
    files.flatMap((from) =>
      [...(from.sections.get(section) ?? [])].map(([name, value]) => ({ name, value, file: from.name, from })),
    );
  const paramsOnly = flagsOf("CONFIGURATION").find(({ name }) => name === PARAMS_ONLY);
  const defaults = paramsOnly && isOn(paramsOnly) ? ILI2PG_DEFAULTS : MODEL_BAKER_DEFAULTS;
  const flags = flagsOf("ch.ehi.ili2db");
  const isAttributes = ({ name }: Flag) => name === "iliMetaAttrs";
  const notes = files.flatMap(passedOver);
  const options = applyFlags(
    defaults,
    flags.filter((flag) => !isAttributes(flag)),
    notes,
  );
  const attributes = flags.find(isAttributes);
  if (attributes && attributes.value !== "NULL") {
    if (!options.createMetaInfo)
      throw new MigrateError("BAD_CONFIG", `${attributes.file}: iliMetaAttrs needs createMetaInfo=true.`);
    options.metaAttributes = (await readIni(attributes.value, repositories, attributes.from)).sections;
  }
  // The folder is left out, so that the schema is the same wherever the project lies.
  return {
    options: {
      ...options,
      metaConfigFile: reference.startsWith("ilidata:") ? reference : basename(reference.replace(/^file:/, "")),
    },
    notes,
  };
}

function passedOver({ name, sections }: IniFile): string[] {
  const keys = [...(sections.get("CONFIGURATION")?.keys() ?? [])].filter(
    (key) => !["baseConfig", PARAMS_ONLY].includes(key),
  );
  const others = [...sections.keys()].filter((title) => !["CONFIGURATION", "ch.ehi.ili2db"].includes(title));
  return [...keys, ...others.map((title) => `[${title}]`)].map((part) => {
    if (part === "ch.interlis.referenceData")
      return `${name}: the data of ${part} is not imported. Import it with ili2pg.`;
    return `${name}: ${printable(part)} is ignored, since it is ${/^\[?qgis\./.test(part) ? "for QGIS" : "not for the schema"}.`;
  });
}

async function readIni(reference: string, repositories: ModelOptions, from?: IniFile): Promise<IniFile> {
  if (reference.startsWith("ilidata:")) {
    const search = openSearch(undefined, repositories);
    const found = await search.findData(reference.slice("ilidata:".length));
    const name = printable(reference);
    if (found) return { name, folder: undefined, sections: parseSections({ name, text: normalise(found.text) }) };
    const problem = `${from ? `${from.name}: ` : ""}${name} is in none of the repositories of modeldir.`;
    throw new MigrateError("BAD_CONFIG", [problem, ...(search.notes ?? [])].join(" "));
  }
  const given = reference.replace(/^file:/, "");
  if (from && !from.folder) {
    throw new MigrateError(
      "BAD_CONFIG",
      `${from.name} comes from a repository, so it cannot name the file ${printable(given)}.`,
    );
  }
  // ili2pg takes a path from the working folder. A path from the file that names it works too.
  const path = from?.folder && !existsSync(given) ? resolve(from.folder, given) : resolve(given);
  const name = shortPath(path);
  return { name, folder: dirname(path), sections: parseSections({ name, text: readText(path, "config") }) };
}
