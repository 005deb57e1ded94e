import { randomInt } from "node:crypto";
import { mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, extname, join } from "node:path";
import { MigrateError, onFiles } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { heads } from "../../plan/graph.js";
import { loadGraph } from "../../plan/load-graph.js";
import { noSources, refuseVersioned } from "../../sources/catalog.js";
import { foldersOf } from "../../sources/folders/find-folders.js";
import { readFolder } from "../../sources/folders/read-folder.js";
import type { NewFile } from "../../sources/layouts/new-file.js";
import { inOrderOf, type Versioning } from "../../sources/layouts/versions.js";
import { isPlainComment } from "../../sources/sql/header.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { readText } from "../../text/decode.js";
import { headerWord } from "../../text/ids.js";
import { shortPath } from "../../text/phrases.js";
import { looksLikeMarker } from "../../text/sql/markers.js";
import { fillTemplate } from "../../text/template.js";
import { type FileOptions, openProject } from "../project.js";
import { editAsDraft } from "./draft.js";
import { dependsLine } from "./rewire.js";

/** The options of `newMigration`. */
export interface NewMigrationOptions extends FileOptions {
  /** The message heads the file as a comment, and gives its name a slug. */
  message?: string | undefined;
  /** The language of the new file. Default: "sql", or in the folder of a tool such as Knex, that tool's own code. */
  format?: "sql" | "ts" | undefined;
  /**
   * Fills in the new file, which has a name that no run applies until this function has ended. If the function returns
   * false, the migration is deleted and the call fails with NOT_CONFIRMED. Without a `message`, the comment that then
   * heads the file gives its name a slug.
   */
  edit?: ((draftPath: string) => boolean | Promise<boolean>) | undefined;
}

const RANDOM_ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
const MAX_SLUG_LENGTH = 100;

/** The files of a new migration. */
interface Created extends Pick<NewFile, "id" | "register"> {
  path: string;
  rollbackPath?: string;
  folder: string;
  /** The tool in whose way the migration is named. */
  layout?: string;
}

/** Writes an empty migration into the first source, in that folder's layout and after the current heads. */
export async function newMigration(options: NewMigrationOptions = {}): Promise<{ id: string; path: string }> {
  const created = await createMigration(options);
  const { id, path, layout } = created;
  if (options.edit) await editAsDraft(created, options.edit);
  onFiles(`register ${shortPath(path)}`, () => created.register?.(created.folder));
  if (!options.edit || options.message || layout) return { id, path };
  const title = /^(?:--|\/\/)(?!\s*depends:)(.*)/.exec(readText(path, "migration"))?.[1];
  const slug = slugSuffix(title ?? "");
  const named = path.slice(0, -extname(path).length) + slug + extname(path);
  onFiles(`rename ${shortPath(path)}`, () => renameSync(path, named));
  return { id: id + slug, path: named };
}

async function createMigration(options: NewMigrationOptions): Promise<Created> {
  const { message = "", format = "sql" } = options;
  const { settings, catalog, emit } = await openProject(options);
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

  const { migrations, toolFormat } = readFolder(folder, emit, settings.layout);
  const tool = toolFormat();
  if (!tool) {
    const id = nextStem(folder, settings.prefix) + slugSuffix(message);
    return write({ id, folder, path: join(folder, `${id}.${format}`) }, text);
  }
  const layout = tool.name;
  const title = slugSuffix(message).slice(1).replaceAll("-", "_") || "migration";
  const { id, file, body, rollbackFile, register, code } = tool.newFile({
    title,
    existing: migrations,
    folder,
    now: new Date(),
  });
  if (code && !options.format)
    return write({ id, folder, layout, path: join(folder, code.file) }, (line && `// ${line}\n`) + code.text);
  if (format === "ts") return write({ id, folder, layout, path: join(folder, `${id}.ts`) }, text);
  // A tool's journal or plan gives the new file its place after all that it lists.
  const isListed = register !== undefined && catalog.migrations.every(({ toolKey }) => toolKey !== undefined);
  // Among a tool's code, a SQL file with no header could be taken for data.
  const placed = isListed || (!code && (await followsByName(id, depends, tool, migrations)));
  const header = (line && `-- ${asComment(line)}\n`) + (placed ? "" : dependsLine(depends));
  const rollbackPath = rollbackFile && join(folder, rollbackFile);
  return write({ id, folder, layout, path: join(folder, file), rollbackPath, register }, header + body);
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

function write(created: Created, text: string): Created {
  const { folder, path, rollbackPath } = created;
  onFiles(`create a migration in ${shortPath(folder)}`, () => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: "wx" });
    if (rollbackPath) writeFileSync(rollbackPath, "", { flag: "wx" });
  });
  return created;
}

/** `-` and the first line of a message in lower-case ASCII; or nothing. */
function slugSuffix(message: string): string {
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
  const comment = `-- ${line}`;
  return isPlainComment(comment) && !looksLikeMarker(comment) ? line : `"${line}"`;
}
