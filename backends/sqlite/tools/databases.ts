import { accessSync, chmodSync, constants, lstatSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Databases } from "../../../src/engine/toolkit.js";
import { MigrateError, onFiles } from "../../../src/errors.js";
import { shortPath } from "../../../src/text/phrases.js";
import { endsOf, unfit } from "../../dump-file.js";

export const MAGIC = "SQLite format 3\0";

/** A journal that stayed behind would be played into the next database of that name. */
const SUFFIXES = ["", "-journal", "-wal", "-shm", "-migrate-lock"];

export function fileOf({ database }: { database: string }): string {
  if (database !== ":memory:") return database;
  throw new MigrateError("USAGE", "This command needs a database in a file, and not one in memory.");
}

export const databases: Databases = {
  areFiles: true,
  async create({ url }) {
    // To SQLite an empty file is an empty database.
    onFiles(`create ${shortPath(url.database)}`, () => writeFileSync(fileOf(url), "", { flag: "wx" }));
  },
  async drop({ url }) {
    const file = fileOf(url);
    const { head } = endsOf(file);
    if (head !== "" && !head.startsWith(MAGIC)) throw unfit(file, "is not a SQLite database.");
    for (const suffix of SUFFIXES) onFiles(`delete ${file}${suffix}`, () => rmSync(file + suffix, { force: true }));
  },
  async prepareReset(location) {
    const file = fileOf(location.url);
    const stats = onFiles(`read ${shortPath(file)}`, () => lstatSync(file, { throwIfNoEntry: false }));
    if (!stats) return databases.create(location).then(() => undefined);
    // Dropping a link would leave the database behind it as it is.
    if (!stats.isFile()) throw unfit(file, "is not a plain file. If it is a link, name the file that it leads to.");
    onFiles(`write to the folder of ${shortPath(file)}`, () => accessSync(dirname(file), constants.W_OK));
    return async (later) => {
      await databases.create(later);
      onFiles(`set the mode of ${shortPath(file)}`, () => chmodSync(file, stats.mode | 0o200));
    };
  },
  async kindsHeld(backend) {
    const { rows } = await backend.query(
      `SELECT type AS kind FROM sqlite_master WHERE name NOT GLOB 'sqlite_*'
       UNION SELECT 'setting' FROM pragma_user_version, pragma_application_id WHERE user_version OR application_id`,
    );
    return rows.map(({ kind }) => String(kind));
  },
  async identify(backend) {
    const { rows } = await backend.query("SELECT file FROM pragma_database_list WHERE name = 'main'");
    // The same for every link to the file.
    const { dev, ino } = statSync(fileOf({ database: String(rows[0]?.file || ":memory:") }), { bigint: true });
    return { server: ["this machine"], database: `${dev}:${ino}` };
  },
};
