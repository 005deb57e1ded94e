import { basename } from "node:path";
import type { Database } from "better-sqlite3";
import { MigrateError, messageOf } from "../../src/errors.js";

export const HOW_TO_LOAD = "name its file in the setting sqlite_extensions, or with --sqlite-extension PATH.";

/** SQLite cannot unload an extension, so a caller's connection keeps it, and must not load it a second time. */
const loaded = new WeakMap<Database, Set<string>>();

export function loadExtensions(database: Database, paths: readonly string[]): void {
  const done = loaded.get(database) ?? new Set();
  loaded.set(database, done);
  for (const path of paths.filter((it) => !done.has(it))) {
    try {
      database.loadExtension(path);
    } catch (error) {
      throw new MigrateError("BAD_CONFIG", `The SQLite extension ${path} cannot be loaded: ${messageOf(error)}`);
    }
    done.add(path);
  }
}

/** The driver lets no SQL load an extension. With this, `SELECT load_extension(…)` succeeds for one that is loaded already. */
export function answerLoadExtension(database: Database, paths: readonly string[]): void {
  const stem = (path: unknown): string => basename(String(path)).replace(/\.(so|dylib|dll)(\.\d+)*$/i, "");
  function answer(path: unknown): null {
    if (paths.some((it) => stem(it) === stem(path))) return null;
    throw new Error(`SQL cannot load the extension ${path} by itself. To load it, ${HOW_TO_LOAD}`);
  }
  // The driver takes the number of a function's arguments from its declaration.
  database.function("load_extension", { directOnly: true }, answer);
  database.function("load_extension", { directOnly: true }, (path: unknown, _entryPoint: unknown) => answer(path));
}
