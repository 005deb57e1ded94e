import { renameSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { MigrateError, onFiles } from "../../errors.js";
import { readText } from "../../text/decode.js";
import { shortPath } from "../../text/phrases.js";
import { removeOwnFolder } from "./remove.js";

/** Lets `edit` fill in a new migration. If `edit` returns false, this deletes the migration and throws. */
export async function editAsDraft(
  { path, rollbackPath, folder }: { path: string; rollbackPath?: string; folder: string },
  edit: (draftPath: string) => boolean | Promise<boolean>,
): Promise<void> {
  // Under this name no run, ours or yoyo's, applies the file while it is half written.
  const draft = join(dirname(path), `_tmp_yoyonew${basename(path)}`);
  const rename = (from: string, to: string): void => onFiles(`rename ${shortPath(from)}`, () => renameSync(from, to));
  rename(path, draft);
  try {
    if ((await edit(draft)) !== false) return;
  } finally {
    rename(draft, path);
  }
  rmSync(path);
  if (rollbackPath && readText(rollbackPath, "migration") === "") rmSync(rollbackPath);
  removeOwnFolder(path, folder);
  throw new MigrateError("NOT_CONFIRMED", "The draft was discarded, so no migration was created.");
}
