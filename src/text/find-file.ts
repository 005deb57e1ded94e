import { type Stats, statSync } from "node:fs";
import { dirname, join, sep } from "node:path";

/** Returns a path's `Stats`, or undefined if the path does not exist or cannot be reached. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Yields the files with these names in `folder` and each folder above it, nearest first. */
export function* filesUpward(folder: string, names: readonly string[]): Generator<string> {
  for (const name of names) if (statOf(join(folder, name))?.isFile()) yield join(folder, name);
  if (dirname(folder) !== folder) yield* filesUpward(dirname(folder), names);
}

/** Says whether an absolute path is `folder` or lies below it. */
export function isInside(path: string, folder: string): boolean {
  return (path + sep).startsWith(folder.endsWith(sep) ? folder : folder + sep);
}
