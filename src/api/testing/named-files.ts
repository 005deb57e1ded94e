import { readdirSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { statOf } from "../../text/find-file.js";

/** The text between any two quotes on a line. To pair the quotes would take a parser. */
const STRING = /["'`]([^"'`\n]{1,255})(?=["'`])/g;
const NEXT_ARGUMENT = /["'`]\s*,\s*["'`]/g;
const PLACEHOLDER = /\$\{[^{}]*\}/g;
const HAS_EXTENSION = /\.[a-z]\w{0,7}$/i;
/** Only code that can read a folder is taken to name one, since a word such as "data" has many other uses. */
const READS_FOLDERS = /["'](node:)?fs\b|\b(glob|readdir)/i;

/**
 * Returns the paths that the strings in `code` may lead to, from the folder of its `file` or from the working folder.
 * A string that names a folder leads to all the files in that folder. The paths need not exist.
 */
export function filesNamedIn(code: string, file: string): string[] {
  // In the second text, join(here, "seeds", `${table}.csv`) reads as join(here, "seeds/*.csv`).
  const texts = [code, code.replace(NEXT_ARGUMENT, "/").replace(PLACEHOLDER, "*")];
  const names = [...new Set(texts.flatMap((text) => [...text.matchAll(STRING)].map(([, name = ""]) => name)))];
  // What stands before a leading slash, as in __dirname + "/seeds", is most often one of these two folders.
  const placesOf = (name: string): string[] =>
    [dirname(file), process.cwd()].map((base) => resolve(base, `./${name.replace(/^\*\//, "")}`));

  const files = names
    .filter((name) => HAS_EXTENSION.test(name))
    .flatMap((name) => [resolve(dirname(file), name), ...placesOf(name)]);
  if (!READS_FOLDERS.test(code)) return files;
  const folders = new Set(names.flatMap((name) => placesOf(name.replace(/(?<!^)\/[^/]*\*.*/, ""))));
  // A string such as ".." leads to a folder around the code, which holds the whole project.
  const isApart = (folder: string): boolean =>
    ![file, process.cwd() + sep].some((it) => it.startsWith(join(folder, sep)));
  return [...files, ...[...folders].filter(isApart).flatMap(filesIn)];
}

function filesIn(folder: string): string[] {
  if (/[\\/](node_modules|\.git)$/.test(folder) || !statOf(folder)?.isDirectory()) return [];
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
      entry.isDirectory() ? filesIn(join(folder, entry.name)) : join(folder, entry.name),
    );
  } catch {
    // The migrations cannot read that folder either.
    return [];
  }
}
