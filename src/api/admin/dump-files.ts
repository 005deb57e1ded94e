import { randomBytes } from "node:crypto";
import { accessSync, closeSync, fsyncSync, openSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { withTemporaryFile } from "../../engine/temporary-file.js";
import type { DumpSettings } from "../../engine/toolkit.js";
import { MigrateError, onFiles } from "../../errors.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { type Consent, requireConsent } from "./consent.js";
import type { Database } from "./database.js";

export function refuseOwnFile({ toolkit, url }: Database, file: string): void {
  const own = toolkit.databases.areFiles ? statOf(url.database) : undefined;
  const isOwn = (path: string): boolean => {
    const other = statOf(path);
    return own !== undefined && own.dev === other?.dev && own.ino === other.ino;
  };
  if (isOwn(file))
    throw new MigrateError("USAGE", `${shortPath(file)} is the database itself. Name another file for the dump.`);
  // The files beside a database hold its latest commits, and its lock.
  if (isOwn(file.replace(/-(wal|shm|journal|migrate-lock)$/, "")))
    throw new MigrateError(
      "USAGE",
      `${shortPath(file)} is a part of the database itself. Name another file for the dump.`,
    );
}

/** Dumps a database to `path`. The file appears only once it is whole, and only its owner can read it. */
export async function writeDump(
  database: Database,
  path: string,
  settings: DumpSettings,
  consent: Consent,
): Promise<void> {
  const what = `write ${shortPath(path)}`;
  refuseOwnFile(database, path);
  await database.using(async () => {});
  onFiles(what, () => accessSync(dirname(path)));
  const existing = statOf(path);
  if (existing && !existing.isFile()) throw new MigrateError("FILE_ERROR", `Cannot ${what}: it is not a regular file.`);
  if (existing) await requireConsent(consent, `Overwrite ${shortPath(path)}?`);
  const file = existing ? realpathSync(path) : path;
  const partial = `${file}.${randomBytes(4).toString("hex")}.partial`;
  onFiles(what, () => writeFileSync(partial, "", { flag: "wx", mode: 0o600 }));
  try {
    await database.toolkit.dumps.dump(database, partial, settings);
    onFiles(what, () => {
      const descriptor = openSync(partial, "r+");
      fsyncSync(descriptor);
      closeSync(descriptor);
      renameSync(partial, file);
    });
  } finally {
    rmSync(partial, { force: true });
  }
}

/** Dumps all of a database for `work` to restore elsewhere. The dump is deleted afterwards, unless `keep` names a file. */
export function withDump<T>(
  database: Database,
  work: (file: string) => Promise<T>,
  keep: Consent & { file?: string } = {},
): Promise<T> {
  return withTemporaryFile(async (temporary) => {
    const file = keep.file ?? temporary;
    await writeDump(database, file, { format: database.toolkit.dumps.formats.at(-1), keepPrivileges: true }, keep);
    return work(file);
  });
}
