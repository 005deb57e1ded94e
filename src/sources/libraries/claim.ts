import { join } from "node:path";
import { MigrateError } from "../../errors.js";
import type { Content, MigrationModule } from "../../migration.js";
import { shortPath } from "../../text/phrases.js";
import { exportsNoMigration } from "../folders/helper-scripts.js";
import type { ToolFormat } from "../formats/format.js";
import type { Entry, Listing } from "../layouts/listing.js";
import { leadingDigits } from "../layouts/versions.js";
import { type CodeText, codeFiles, codeTexts, idOf } from "./code-texts.js";
import { missingLibrary } from "./installed.js";
import { keptOffScratch, ownConnectionIn } from "./own-connection.js";

export type Exports = Readonly<Record<string, unknown>>;

/** A migration's file. `name` is its path as messages show it. */
export interface CodeFile extends CodeText {
  path: string;
  name: string;
}

/** A tool whose migrations are code. */
export interface CodeTool {
  /** The name of the tool's format. */
  name: string;
  /** The packages that a migration needs in order to run. */
  packages: readonly string[];
  /** Matches code, without its comments, that is written for this tool and for no other. */
  signs: RegExp;
  /** Set if shared code is at home in the tool's folders, so that its format drops that code with no warning. */
  takesHelpers?: boolean;
  /** Set if the models of an application that uses the tool come with a connection. */
  modelsConnect?: boolean;
  /** Turns what the file exports into a migration of ours. The members of a default export are among `exported`. */
  adapt(exported: Exports, file: CodeFile): MigrationModule | Promise<MigrationModule>;
}

/** A file of another tool may export these too, and they then overrule what the tool's own settings say. */
const OUR_SETTINGS = ["depends", "transactional", "foreignKeys", "ddlLockTimeout", "statementTimeout"];
/** Not every file of a tool shows its signs, but one stray file must not decide whose folder it is. */
const SHARE_WITH_SIGNS = 1 / 3;

/**
 * Takes a folder's code, if its text or the `layout` setting shows the tool. A file that was ported to our own
 * exports is taken too, so that it keeps its place among the others, and is read as ours.
 */
export function claimCode(listing: Listing, stated: ToolFormat | undefined, tool: CodeTool): Entry[] {
  if (stated && stated.name !== tool.name) return [];
  const texts = codeTexts(listing, stated !== undefined);
  const telling = texts.filter(({ hasUp }) => hasUp);
  const showing = telling.filter(({ code }) => tool.signs.test(code)).length;
  if (!stated && (showing === 0 || showing < telling.length * SHARE_WITH_SIGNS)) return [];
  const theirs = new Map(texts.map((text) => [text.file, text]));
  const isTaken = (file: string): boolean => tool.takesHelpers || !isHelper(theirs.get(file));
  return codeFiles(listing)
    .filter(isTaken)
    .map((file) => {
      listing.files.delete(file);
      const [text, path] = [theirs.get(file), join(listing.path, file)];
      return text ? codeEntry(tool, { ...text, path, name: shortPath(path) }) : { id: idOf(file), file };
    });
}

/** A file with a number is meant as a migration, whatever it exports. */
function isHelper(text: CodeText | undefined): boolean {
  return text !== undefined && leadingDigits(text.id) === undefined && !text.hasUp && exportsNoMigration(text.code);
}

function codeEntry(tool: CodeTool, file: CodeFile): Entry {
  let isOurs = false;
  return {
    id: file.id,
    file: file.file,
    async adaptExports(loaded) {
      const fallback: unknown = Reflect.get(loaded, "default");
      // A CommonJS file may assign a class to module.exports.
      const own = typeof loaded === "function" ? { ...loaded, default: loaded } : loaded;
      const exported: Exports = { ...(typeof fallback === "object" ? fallback : {}), ...own };
      // The text does not always show what a file exports.
      isOurs = exported.apply !== undefined || exported.steps !== undefined;
      if (isOurs) return loaded;
      const settings = OUR_SETTINGS.flatMap((key) => (exported[key] === undefined ? [] : [[key, exported[key]]]));
      const adapted = await tool.adapt(exported, file);
      const way = ownConnectionIn(file.code, tool.modelsConnect ?? false);
      return { ...(way ? keptOffScratch(adapted, way) : adapted), ...Object.fromEntries(settings) };
    },
    async amend(content): Promise<Content> {
      const problem = isOurs ? undefined : await missingLibrary(tool.packages, file.path);
      return problem ? { ...content, obstacle: () => problem } : content;
    },
  };
}

/** Returns the file's `up` and `down`, each bound to the object that has it. A file with no `up` is refused. */
export function upAndDown<Run extends (...values: never[]) => unknown>(
  exported: Exports,
  { name, id }: CodeFile,
): { up: Run; down: Run | undefined } {
  // A class's methods are not among the copied members of a default export.
  const owner: Exports = "up" in exported ? exported : Object(exported.default);
  const bound = (value: unknown): Run | undefined => (typeof value === "function" ? value.bind(owner) : undefined);
  const up = bound(owner.up);
  if (up) return { up, down: bound(owner.down) };
  const problem = `${name}: the file exports no function named up. If the file is not a migration, move it to a subfolder.`;
  throw new MigrateError("BAD_MIGRATION", problem, { migration: id });
}

/** Says whether code commits the transaction that its tool has begun, which is an old way to get out of it. */
export function commitsEarly({ code }: CodeText): boolean {
  return (
    /["'`;]\s*(BEGIN|START\s+TRANSACTION|COMMIT)(\s+(TRANSACTION|WORK))?\s*(;|["'`]\s*[,)])/i
      .exec(code)?.[1]
      ?.toUpperCase() === "COMMIT"
  );
}
