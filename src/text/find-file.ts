import { type Stats, statSync } from "node:fs";
import { dirname, join } from "node:path";

/** Nothing for a path that does not exist or cannot be reached. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The files with these names in `folder` and each folder above it, nearest first. */
export function* filesUpward(folder: string, names: readonly string[]): Generator<string> {
  for (const name of names) if (statOf(join(folder, name))?.isFile()) yield join(folder, name);
  if (dirname(folder) !== folder) yield* filesUpward(dirname(folder), names);
}
