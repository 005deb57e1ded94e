import { createRequire } from "node:module";

/** A CommonJS file that the process has loaded. */
interface LoadedFile {
  path: string;
  exports: unknown;
}

/** Finds every loaded copy of a package's file, such as "libsql/index.js", wherever the package is installed. */
export function loadedCopies(file: string): LoadedFile[] {
  const { cache } = createRequire(process.execPath);
  return Object.keys(cache)
    .filter((path) => path.replaceAll("\\", "/").includes(`/${file}`))
    .map((path) => ({ path, exports: cache[path]?.exports }));
}
