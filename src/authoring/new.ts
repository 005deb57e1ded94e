import { randomInt } from "node:crypto";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type FileOptions, loadGraph, openProject } from "../api/project.js";
import { MigrateError, onFiles } from "../errors.js";
import { heads } from "../plan/graph.js";
import { noSources, refuseVersioned } from "../sources/catalog.js";
import { foldersOf } from "../sources/folders.js";
import { readHeader } from "../sources/header.js";
import { headerWord } from "../text/ids.js";
import { shortPath } from "../text/phrases.js";
import { fillTemplate } from "./template.js";

export interface NewMigrationOptions extends FileOptions {
  /** Heads the file, and gives its name a slug. */
  message?: string;
  /** Default: "sql". */
  format?: "sql" | "ts";
}

const RANDOM_ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
const MAX_SLUG_LENGTH = 100;

/** Writes an empty migration into the first source, depending on the current heads. */
export async function newMigration(options: NewMigrationOptions = {}): Promise<{ id: string; path: string }> {
  const { message = "", format = "sql" } = options;
  const { settings, catalog } = await openProject(options);
  refuseVersioned(catalog, "Add a file under the next version, as the others are named.");
  const first = settings.sources.find((source) => !source.startsWith("package:"));
  const [folder] = first === undefined ? [] : await foldersOf(first, settings.root);
  if (!folder) throw noSources();
  if (/[/\\]|^\.|^post-apply/.test(settings.prefix)) {
    throw new MigrateError(
      "BAD_CONFIG",
      `A file whose name begins with the prefix "${settings.prefix}" would not be a migration.`,
    );
  }

  const depends = heads(await loadGraph(catalog.migrations)).sort();
  const line = message.replace(/[\s\p{Cc}]+/gu, " ").trim();
  const text =
    format === "ts"
      ? fillTemplate("migration.ts.txt", { message: line, depends: depends.map((id) => JSON.stringify(id)).join(", ") })
      : fillTemplate("migration.sql", { message: asComment(line), depends: depends.map(headerWord).join(" ") });

  return onFiles(`create a migration in ${shortPath(folder)}`, () => {
    const id = nextStem(folder, settings.prefix) + slugSuffix(message);
    const path = join(folder, `${id}.${format}`);
    writeFileSync(path, text, { flag: "wx" });
    return { id, path };
  });
}

/** `-` and the first line of a message in lower-case ASCII; or nothing. */
export function slugSuffix(message: string): string {
  const [line = ""] = message.trim().split("\n");
  const words =
    line
      .normalize("NFD")
      .replace(/\p{M}/gu, "")
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? [];
  return words.length === 0 ? "" : `-${words.join("-").slice(0, MAX_SLUG_LENGTH).replace(/-$/, "")}`;
}

/** `PREFIXyyyymmdd_NN_xxxxx`, numbered after the day's other files. */
function nextStem(folder: string, prefix: string): string {
  const now = new Date();
  const day = `${prefix}${now.getFullYear() * 10_000 + (now.getMonth() + 1) * 100 + now.getDate()}_`;
  const last = readdirSync(folder)
    .filter((name) => name.startsWith(day))
    .reduce((highest, name) => Math.max(highest, Number.parseInt(name.slice(day.length), 10) || 0), 0);
  const random = Array.from({ length: 5 }, () => RANDOM_ALPHABET[randomInt(RANDOM_ALPHABET.length)]).join("");
  return `${day}${String(last + 1).padStart(2, "0")}_${random}`;
}

/** A message such as "depends: on nothing" is quoted, so that no reader takes it for a directive. */
function asComment(line: string): string {
  try {
    const { depends, directives, warnings } = readHeader({ name: "", text: `-- ${line}` });
    const plain = depends.length + Object.keys(directives).length + warnings.length === 0;
    if (plain && !/^(migrate|squashe[sd][\w-]*|source|rewritten)\s*:/i.test(line)) return line;
  } catch {
    // It reads as a directive with a bad value.
  }
  return `"${line}"`;
}
