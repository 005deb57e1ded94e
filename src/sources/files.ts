import { readdirSync } from "node:fs";
import { extname, join } from "node:path";
import { statOf } from "../config/find.js";
import { MigrateError, messageOf, onFiles } from "../errors.js";
import type { Emit } from "../events.js";
import type { Content, Format, Migration } from "../migration.js";
import { readText } from "../text/decode.js";
import { shortPath } from "../text/phrases.js";
import { byCodePoint } from "./folders.js";
import { evaluate } from "./loader.js";
import { readModule } from "./module.js";
import { readPython } from "./python.js";
import { readSql } from "./sql.js";

const FORMATS: Record<string, Format> = {
  ".sql": "sql",
  ".ts": "ts",
  ".mts": "ts",
  ".cts": "ts",
  ".js": "js",
  ".mjs": "js",
  ".cjs": "js",
  ".py": "py",
};

/** Hidden and editors' files, the drafts of `yoyo new` and `pogo new`, and type declarations. */
const NOT_A_MIGRATION = /^(\.|~\$|_tmp_(yoyo|pogo)new)|\.d\.[cm]?ts$/;
export const ROLLBACK = ".rollback.sql";

/** The migrations directly in a folder, in the order of their file names. */
export function listFolder(folder: string, emit: Emit, _layout?: string): Migration[] {
  const source = shortPath(folder);
  const names = onFiles(`read the source ${source}`, () => readdirSync(folder, { withFileTypes: true }))
    .filter((entry) => !NOT_A_MIGRATION.test(entry.name) && !entry.isDirectory())
    .filter((entry) => !entry.isSymbolicLink() || !statOf(join(folder, entry.name))?.isDirectory())
    .map((entry) => entry.name)
    .sort(byCodePoint);
  const present = new Set(names);
  const passOver = (name: string, why: string): [] => {
    emit({ type: "warning", message: `${join(source, name)} is not read: ${why}.` });
    return [];
  };
  return names.flatMap((name) => {
    const extension = extname(name);
    const format = FORMATS[extension];
    if (name.endsWith(ROLLBACK)) {
      const forward = `${name.slice(0, -ROLLBACK.length)}.sql`;
      return present.has(forward) ? [] : passOver(name, `there is no ${forward}`);
    }
    if (!format) return FORMATS[extension.toLowerCase()] ? passOver(name, "its extension is not in lower case") : [];
    const id = name.slice(0, -extension.length);
    const stem = id.replace(/[._-](rollback|down)$/i, "");
    if (stem !== id && present.has(`${stem}.sql`)) {
      emit({
        type: "warning",
        message: `${join(source, name)} is a migration of its own. A rollback is named ${stem}${ROLLBACK}.`,
      });
    }
    const rollback = present.has(id + ROLLBACK) ? join(folder, id + ROLLBACK) : undefined;
    return [
      migrationFile({
        id,
        format,
        source,
        name: join(source, name),
        files: { path: join(folder, name), rollbackPath: rollback },
      }),
    ];
  });
}

/** `drafts` are texts, by path, that stand in for what is on disk. */
export function migrationFile(
  listed: Omit<Migration, "text" | "load"> & Required<Pick<Migration, "files">>,
  drafts?: ReadonlyMap<string, string | null>,
): Migration {
  const { id, format, name } = listed;
  const { path, rollbackPath } = listed.files;
  const textAt = (at: string): string => drafts?.get(at) ?? readText(at, "migration");
  let cachedText: string | undefined;
  let content: Promise<Content> | undefined;
  const text = (): string => (cachedText ??= textAt(path));

  async function read(): Promise<Content> {
    const file = { name, text: text() };
    if (format === "py") return readPython(file);
    if (format === "sql") {
      return readSql(file, () =>
        rollbackPath ? { name: shortPath(rollbackPath), text: textAt(rollbackPath) } : undefined,
      );
    }
    const exported = await evaluate(path, file.text).catch((cause: unknown) => {
      throw new MigrateError("BAD_MIGRATION", `${name} cannot be loaded: ${messageOf(cause)}`, {
        cause,
        migration: id,
      });
    });
    return readModule(name, exported);
  }

  return { ...listed, text, load: () => (content ??= read()) };
}
