import { randomInt } from "node:crypto";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { MigrateError, onFiles } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { heads } from "../../plan/graph.js";
import { loadGraph } from "../../plan/load-graph.js";
import { noSources, refuseVersioned } from "../../sources/catalog.js";
import { foldersOf } from "../../sources/folders/find-folders.js";
import { readFolder } from "../../sources/folders/read-folder.js";
import type { NewFile } from "../../sources/layouts/new-file.js";
import { inOrderOf, type Versioning } from "../../sources/layouts/versions.js";
import type { Project } from "../../sources/project.js";
import { isPlainComment } from "../../sources/sql/header.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { headerWord } from "../../text/ids.js";
import { shortPath } from "../../text/phrases.js";
import { looksLikeMarker } from "../../text/sql/markers.js";
import { fillTemplate } from "../../text/template.js";
import { dependsLine } from "./rewire.js";

const RANDOM_ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
const MAX_SLUG_LENGTH = 100;

/** Where a new migration goes: into the first source, after the current heads. */
export interface Place {
  folder: string;
  /** The settings of these names. */
  layout: string | undefined;
  prefix: string;
  depends: string[];
  /** Whether a tool's journal or plan lists every migration of the project. */
  allAreListed: boolean;
}

/** The files of a new migration, which have no statements yet. */
export interface Blank extends Pick<NewFile, "id" | "body" | "register"> {
  path: string;
  /** The comments above `body`. */
  header: string;
  rollbackPath?: string;
  rollbackText?: string;
  folder: string;
  /** The tool in whose way the migration is named. */
  layout?: string;
}

export async function placeForNew({ settings, catalog }: Project): Promise<Place> {
  const { layout, prefix } = settings;
  refuseVersioned(catalog, "Add the file by hand under the next version, and name it like the other files.");
  const first = settings.sources.find((source) => !source.startsWith("package:"));
  const [folder] = first === undefined ? [] : await foldersOf(first, settings.root);
  if (!folder) throw noSources();
  if (/[/\\]|^\.|^post-apply/.test(prefix))
    throw new MigrateError(
      "BAD_CONFIG",
      `A file whose name begins with the prefix "${prefix}" would not be read as a migration. ` +
        "Change the setting prefix.",
    );
  const depends = heads(await loadGraph(catalog.migrations)).sort();
  return {
    folder,
    layout,
    prefix,
    depends,
    allAreListed: catalog.migrations.every(({ toolKey }) => toolKey !== undefined),
  };
}

/** Names and heads a new migration in the folder's layout. Without a `format`, a tool's code is followed by more of it. */
export async function blankMigration(
  { folder, layout: stated, prefix, depends, allAreListed }: Place,
  { message, format, now }: { message: string; format: "sql" | "ts" | undefined; now: Date },
): Promise<Blank> {
  const line = oneLine(message);
  const text =
    format === "ts"
      ? fillTemplate("migration.ts.txt", { message: line, depends: depends.map((id) => JSON.stringify(id)).join(", ") })
      : fillTemplate("migration.sql", { message: asComment(line), depends: depends.map(headerWord).join(" ") });
  const headerEnd = text.indexOf("\n\n") + 1;
  const ours = { header: text.slice(0, headerEnd), body: text.slice(headerEnd) };

  const { migrations, toolFormat } = readFolder(folder, () => undefined, stated);
  const tool = toolFormat();
  if (!tool) {
    const id = nextStem(folder, prefix, now) + slugSuffix(message);
    return { id, folder, path: join(folder, `${id}.${format ?? "sql"}`), ...ours };
  }
  const layout = tool.name;
  const title = slugSuffix(message).slice(1).replaceAll("-", "_") || "migration";
  const { id, file, body, rollbackFile, register, code } = tool.newFile({ title, existing: migrations, folder, now });
  if (code && !format)
    return { id, folder, layout, path: join(folder, code.file), header: line && `// ${line}\n`, body: code.text };
  if (format === "ts") return { id, folder, layout, path: join(folder, `${id}.ts`), ...ours };
  // A tool's journal or plan gives the new file its place after all that it lists.
  const isListed = register !== undefined && allAreListed;
  // Among a tool's code, a SQL file with no header could be taken for data.
  const placed = isListed || (!code && (await followsByName(id, depends, tool, migrations)));
  const header = (line && `-- ${asComment(line)}\n`) + (placed ? "" : dependsLine(depends));
  const rollbackPath = rollbackFile && join(folder, rollbackFile);
  return { id, folder, layout, path: join(folder, file), rollbackPath, register, header, body };
}

/** Whether the order of the layout alone puts a migration of this id after the heads. */
async function followsByName(id: string, heads: string[], tool: Versioning, migrations: Migration[]): Promise<boolean> {
  if (heads.length !== 1) return heads.length === 0;
  const head = migrations.find((it) => it.id === heads[0]);
  const content = head?.format === "sql" ? await head.load() : undefined;
  if (!head || !content?.layout || content.depends.length > 0) return false;
  const byName = [{ id: head.id }, { id }].sort((a, b) => byCodePoint(a.id, b.id));
  return inOrderOf(tool, byName).at(-1)?.id === id;
}

/** Writes the rollback first, so that no run finds the migration without it. */
export function writeBlank({ folder, path, header, body, rollbackPath, rollbackText = "" }: Blank): void {
  onFiles(`create a migration in ${shortPath(folder)}`, () => {
    if (rollbackPath) create(rollbackPath, rollbackText);
    create(path, header + body);
  });
}

function create(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { flag: "wx" });
}

export function oneLine(text: string): string {
  return text.replace(/[\s\p{Cc}]+/gu, " ").trim();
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
function nextStem(folder: string, prefix: string, now: Date): string {
  const day = `${prefix}${now.getFullYear() * 10_000 + (now.getMonth() + 1) * 100 + now.getDate()}_`;
  const last = readdirSync(folder)
    .filter((name) => name.startsWith(day))
    .reduce((highest, name) => Math.max(highest, Number.parseInt(name.slice(day.length), 10) || 0), 0);
  const random = Array.from({ length: 5 }, () => RANDOM_ALPHABET[randomInt(RANDOM_ALPHABET.length)]).join("");
  return `${day}${String(last + 1).padStart(2, "0")}_${random}`;
}

/** A message such as "depends: on nothing" is quoted, so that no reader takes it for a directive. */
export function asComment(line: string): string {
  const comment = `-- ${line}`;
  return isPlainComment(comment) && !looksLikeMarker(comment) ? line : `"${line}"`;
}
