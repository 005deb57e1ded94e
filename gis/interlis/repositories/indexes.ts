// The three XML files in which a repository describes itself.
import { parseXml, XmlElement } from "@rgrove/parse-xml";
import { MigrateError, messageOf } from "../../../src/errors.js";
import { decodeText } from "../model-text.js";

/** A file that an index lists. */
export interface Entry {
  /** The model's name, or the id of the data. */
  name: string;
  /** For a model, the version of INTERLIS. */
  interlis: string | undefined;
  /** The path from the repository's root. */
  path: string;
  md5: string | undefined;
}

interface Versioned extends Entry {
  version: string | undefined;
  precursor: string | undefined;
  browseOnly: boolean;
}

/** Reads `ilimodels.xml`, in the form IliRepository09 or IliRepository20. Returns the newest version of each model. */
export function readModelIndex(bytes: Buffer, file: string): Entry[] {
  return newest(
    objectsOf(bytes, file, "ModelMetadata").map((object) => ({
      name: textAt(object, "Name") ?? "",
      interlis: textAt(object, "SchemaLanguage")?.replace("ili", "").replace("_", "."),
      path: textAt(object, "File") ?? "",
      md5: textAt(object, "md5"),
      version: textAt(object, "Version"),
      precursor: textAt(object, "precursorVersion"),
      browseOnly: textAt(object, "browseOnly") === "true",
    })),
  );
}

/** Reads `ilidata.xml`. Returns the first file of the newest version of each data set. */
export function readDataIndex(bytes: Buffer, file: string): Entry[] {
  return newest(
    objectsOf(bytes, file, "DatasetMetadata").flatMap((object) =>
      at(object, "files", "DataFile", "file", "File")
        .slice(0, 1)
        .map((first) => ({
          name: textAt(object, "id") ?? "",
          interlis: undefined,
          path: textAt(first, "path") ?? "",
          md5: textAt(first, "md5"),
          version: textAt(object, "version"),
          precursor: textAt(object, "precursorVersion"),
          browseOnly: false,
        })),
    ),
  );
}

/** Reads the addresses in `ilisite.xml`. */
export function readSite(bytes: Buffer, file: string): { parents: string[]; subsidiaries: string[] } {
  const sites = objectsOf(bytes, file, "Site");
  const links = (name: string): string[] =>
    sites
      .flatMap((site) => at(site, name, "RepositoryLocation_", "value"))
      .map(({ text }) => text.trim())
      .filter(Boolean);
  return { parents: links("parentSite"), subsidiaries: links("subsidiarySite") };
}

/** Follows each chain of `precursorVersion` to its end, as ili2c does. Of several chains, the first in the file wins. */
function newest(entries: Versioned[]): Entry[] {
  const families = new Map<string, Map<string | undefined, Versioned>>();
  for (const entry of entries.filter(({ browseOnly }) => !browseOnly)) {
    const key = `${entry.interlis} ${entry.name}`;
    const byPrecursor = families.get(key) ?? new Map<string | undefined, Versioned>();
    if (!byPrecursor.has(entry.precursor)) byPrecursor.set(entry.precursor, entry);
    families.set(key, byPrecursor);
  }
  return [...families.values()].flatMap((byPrecursor) => {
    const chain = new Set<Versioned>();
    const [first] = byPrecursor.values();
    for (let link = byPrecursor.get(undefined) ?? first; link && !chain.has(link); link = byPrecursor.get(link.version))
      chain.add(link);
    return [...chain].slice(-1);
  });
}

function objectsOf(bytes: Buffer, file: string, className: string): XmlElement[] {
  let root: XmlElement | null;
  try {
    root = parseXml(decodeText(bytes)).root;
  } catch (error) {
    throw new MigrateError("BAD_MODEL", `${file} is not valid XML: ${messageOf(error).split("\n")[0]}.`);
  }
  if (!root || localName(root) !== "TRANSFER")
    throw new MigrateError("BAD_MODEL", `${file} is not an INTERLIS 2.3 transfer file.`);
  return at(root, "DATASECTION", "*", className);
}

/** Returns the last part of a name such as `IliSite09.SiteMetadata.Site`. */
function localName({ name }: XmlElement): string | undefined {
  return name.split(/[.:]/).at(-1);
}

function at(start: XmlElement, ...path: string[]): XmlElement[] {
  return path.reduce(
    (parents, step) =>
      parents
        .flatMap(({ children }) => children)
        .filter((child): child is XmlElement => child instanceof XmlElement && [localName(child), "*"].includes(step)),
    [start],
  );
}

function textAt(object: XmlElement, name: string): string | undefined {
  return at(object, name)[0]?.text.trim() || undefined;
}
