import { appendFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { MigrateError, onFiles } from "../../errors.js";
import { readText } from "../../text/decode.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { fillTemplate } from "../../text/template.js";
import type { DatabaseUrl } from "../../text/url.js";
import { additionTo, lockFileRules } from "../authoring/gitignore.js";
import { escaped } from "../authoring/init.js";
import type { DatabaseSetting } from "./database-setting.js";

const CONFIG = "yoyo.ini";
const LOCAL = "yoyo.local.ini";

export interface NewFile {
  path: string;
  text: string;
  /** "append" adds the text to a file that may exist. A "private" file is for its owner alone to read. */
  manner: "create" | "private" | "append";
}

export interface NewSettings {
  sources: readonly string[];
  database: (DatabaseSetting & { url: DatabaseUrl }) | undefined;
  /** Further settings, by their names in yoyo.ini. */
  others: Readonly<Record<string, string | undefined>>;
}

/**
 * Describes the files of a new config in `folder`, in the order in which they have to be written. Git ignores the file
 * with a password before that file exists, and yoyo.ini, which makes the others count, comes last.
 */
export function configFiles(folder: string, { sources, database, others }: NewSettings): NewFile[] {
  function pathList(paths: readonly string[]): string {
    const words = paths.map((path) => `%(here)s/${escaped(relative(folder, path).replaceAll(sep, "/"))}`);
    return words.map((word) => (/\s/.test(word) ? `"${word}"` : word)).join(" ");
  }
  const access = database
    ? [
        ...(database.envFiles.length > 0 ? [`env_file = ${pathList(database.envFiles)}`] : []),
        `database = ${database.value}`,
      ]
    : [];
  const isLocal = database?.isShared === false;
  const settings = [
    ...Object.entries(others).flatMap(([key, value]) => (value ? `${key} = ${escaped(value)}` : [])),
    ...(isLocal
      ? [
          `# ${LOCAL} names this machine's database. Without that file, the variable DATABASE_URL is used.`,
          `%include = ?${LOCAL}`,
        ]
      : access),
  ];
  const text = fillTemplate(CONFIG, { sources: pathList(sources), settings: settings.join("\n") });
  const config: NewFile = { path: join(folder, CONFIG), text, manner: "create" };
  if (statOf(config.path)) throw alreadyExists(config.path);
  const local = isLocal ? localFile(folder, `[DEFAULT]\n${access.join("\n")}\n`) : [];
  return [...ignoring(folder, database?.url, isLocal), ...local, config];
}

/** Writes the files. If one cannot be written, those that were created before it are removed. */
export function writeFiles(files: readonly NewFile[]): void {
  const created: string[] = [];
  try {
    for (const { path, text, manner } of files) {
      onFiles(`write ${shortPath(path)}`, () => {
        if (manner === "append") return appendFileSync(path, text);
        writeFileSync(path, "", { flag: "wx", mode: manner === "private" ? 0o600 : 0o666 });
        created.push(path);
        writeFileSync(path, text);
      });
    }
  } catch (error) {
    for (const path of created) rmSync(path, { force: true });
    throw error;
  }
}

/** A lock file in git does no harm, but a password does. So only the file with a password makes an obstacle an error. */
function ignoring(folder: string, url: DatabaseUrl | undefined, hasLocalFile: boolean): NewFile[] {
  const local = hasLocalFile ? [{ pattern: LOCAL, file: join(folder, LOCAL) }] : [];
  const addition = additionTo(folder, [...local, ...(url ? lockFileRules(folder, url) : [])]);
  if (!addition) return [];
  const { path, text, obstacle } = addition;
  if (!obstacle) return [{ path, text, manner: "append" }];
  if (!additionTo(folder, local)) return [];
  const problem = `${LOCAL} has to stay out of git, but cannot be added to ${shortPath(path)}: ${obstacle}.`;
  throw new MigrateError("FILE_ERROR", `${problem} Nothing was changed.`);
}

function localFile(folder: string, text: string): NewFile[] {
  const path = join(folder, LOCAL);
  if (!statOf(path)) return [{ path, text, manner: "private" }];
  if (readText(path, "config") === text) return [];
  throw alreadyExists(path);
}

function alreadyExists(path: string): MigrateError {
  return new MigrateError(
    "FILE_ERROR",
    `${shortPath(path)} already exists, and is never overwritten. Nothing was changed.`,
  );
}
