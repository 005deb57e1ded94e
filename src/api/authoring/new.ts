import { renameSync } from "node:fs";
import { extname } from "node:path";
import { onFiles } from "../../errors.js";
import { readText } from "../../text/decode.js";
import { shortPath } from "../../text/phrases.js";
import { type FileOptions, openProject } from "../project.js";
import { blankMigration, placeForNew, slugSuffix, writeBlank } from "./blank.js";
import { editAsDraft } from "./draft.js";

/** The options of `newMigration`. */
export interface NewMigrationOptions extends FileOptions {
  /** A description of the migration. It becomes the file's first comment and a part of the file's name. */
  message?: string | undefined;
  /** The language of the new file. Default: "sql", or in the folder of a tool such as Knex, that tool's own code. */
  format?: "sql" | "ts" | undefined;
  /**
   * Fills in the new file, which has a name that no run applies until this function has ended. If the function returns
   * false, the migration is deleted and the call fails with NOT_CONFIRMED. Without a `message`, the file is named after
   * its first comment.
   */
  edit?: ((draftPath: string) => boolean | Promise<boolean>) | undefined;
}

/**
 * Writes an empty migration into the first source folder. The new migration runs after all existing ones, and is named
 * like the other files in that folder.
 */
export async function newMigration(options: NewMigrationOptions = {}): Promise<{ id: string; path: string }> {
  const { message = "", format } = options;
  const created = await blankMigration(await placeForNew(await openProject(options)), {
    message,
    format,
    now: new Date(),
  });
  writeBlank(created);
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
