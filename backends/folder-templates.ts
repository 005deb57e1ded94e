import { constants, cpSync, lstatSync, mkdirSync, readdirSync, renameSync, rmSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DRAFT, type TemplateStore, withoutDraft } from "../src/engine/templates.js";
import type { DatabaseUrl } from "../src/engine/url.js";
import { codeOf, fileError, MigrateError, onFiles } from "../src/errors.js";
import { statOf } from "../src/text/find-file.js";

/** The parts that differ between the engines whose databases are files. */
export interface FolderEngine {
  /** Returns the URL of the one database that lies in this folder, whether or not the database exists yet. */
  urlIn(folder: string): DatabaseUrl;
  /** Takes a lock that is kept at this path, as `TemplateStore.tryLock` does. */
  tryLock: TemplateStore["tryLock"];
}

/** Keeps each database in a temporary folder of its own, so that its journal and its other files always go with it. */
export function folderTemplates(engine: string, { urlIn, tryLock }: FolderEngine): TemplateStore {
  const root = privateFolder(`slinky-migrate-${engine}`);
  const pathOf = (name: string): string => join(root, name);
  const remove = (path: string): void => rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  const create = async (name: string): Promise<void> =>
    onFiles(`create ${pathOf(name)}`, () => mkdirSync(pathOf(name)));
  return {
    urlOf: (name) => urlIn(pathOf(name)),
    create,
    close: async () => undefined,
    list: async () => onFiles(`read ${root}`, () => readdirSync(root)).map(withoutDraft),
    // A lock's file can never be deleted safely, so templates share a limited number of them.
    tryLock: (template) => tryLock(pathOf(`lock_${template.slice(-2)}`)),
    async build(template, migrate) {
      await create(template + DRAFT);
      await migrate(urlIn(pathOf(template + DRAFT)));
      onFiles(`create ${pathOf(template)}`, () => renameSync(pathOf(template + DRAFT), pathOf(template)));
    },
    async copy(template, name) {
      try {
        utimesSync(pathOf(template), new Date(), new Date());
        cpSync(pathOf(template), pathOf(name), { recursive: true, mode: constants.COPYFILE_FICLONE });
        // A cleaner of temporary files may have emptied the folder.
        if (statOf(urlIn(pathOf(name)).database)) return "copied";
      } catch (error) {
        if (codeOf(error) !== "ENOENT" && statOf(pathOf(template))) throw fileError(`copy ${pathOf(template)}`, error);
      }
      remove(pathOf(name));
      return "missing";
    },
    idleMs: async (template) => Date.now() - (statOf(pathOf(template))?.mtimeMs ?? Number.NEGATIVE_INFINITY),
    async drop(name) {
      const [path, draft] = [pathOf(name), pathOf(name + DRAFT)];
      onFiles(`delete ${path}`, () => {
        remove(draft);
        // The rename takes the folder away at once, so that nobody copies a template that is half deleted.
        if (statOf(path)) renameSync(path, draft);
        remove(draft);
      });
    },
  };
}

/** The folder has a name that others can guess, so one that another user has made or can write to is refused. */
function privateFolder(stem: string): string {
  const uid = process.getuid?.();
  const path = join(tmpdir(), uid === undefined ? stem : `${stem}-${uid}`);
  const found = onFiles(`create ${path}`, () => {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    return lstatSync(path);
  });
  if (uid === undefined || (found.isDirectory() && found.uid === uid && (found.mode & 0o022) === 0)) return path;
  const advice = "Delete that path, or set TMPDIR to another folder.";
  throw new MigrateError("FILE_ERROR", `${path} is not a folder that only this user can write to. ${advice}`);
}
