import { basename } from "node:path";
import { MigrateError, messageOf } from "../../src/errors.js";
import type { Connection } from "./connection.js";

/** Ends a sentence that tells how to load an extension. */
export const HOW_TO_LOAD = "name its file in the setting sqlite_extensions, or with --sqlite-extension PATH.";

/** SQLite cannot unload an extension, so a caller's connection keeps it, and must not load it a second time. */
const loaded = new WeakMap<object, Set<string>>();

export function loadExtensions(connection: Connection, paths: readonly string[]): void {
  const done = loaded.get(connection.raw) ?? new Set();
  loaded.set(connection.raw, done);
  for (const path of paths.filter((it) => !done.has(it))) {
    try {
      connection.loadExtension(path);
    } catch (error) {
      throw new MigrateError("BAD_CONFIG", `The SQLite extension ${path} cannot be loaded: ${messageOf(error)}`);
    }
    done.add(path);
  }
}

/**
 * Makes `SELECT load_extension(…)` succeed for an extension that is loaded already. No driver lets SQL load one by
 * itself.
 */
export function answerLoadExtension(connection: Connection, paths: readonly string[]): void {
  const stem = (path: unknown): string => basename(String(path)).replace(/\.(so|dylib|dll)(\.\d+)*$/i, "");
  function answer(path: unknown): null {
    if (paths.some((it) => stem(it) === stem(path))) return null;
    throw new Error(`SQL cannot load the extension ${path} by itself. To load it, ${HOW_TO_LOAD}`);
  }
  connection.defineFunction?.("load_extension", answer);
  connection.defineFunction?.("load_extension", (path: unknown, _entryPoint: unknown) => answer(path));
}
