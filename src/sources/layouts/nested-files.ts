import { realpathSync } from "node:fs";
import { join } from "node:path";
import { statOf } from "../../text/find-file.js";
import { type Listing, NOT_A_MIGRATION } from "./listing.js";

/** Lists the files in a source's subfolders at any depth, by their paths from the source. Hidden folders are left out. */
export function nestedFiles({ path, folders, namesIn }: Listing): string[] {
  if (folders.size === 0) return [];
  const visited = new Set([realpathSync(path)]);

  function filesAt(entry: string): string[] {
    const found = statOf(join(path, entry));
    if (!found?.isDirectory()) return found ? [entry] : [];
    // A link may lead back up.
    const real = realpathSync(join(path, entry));
    if (visited.has(real) || /(^|[/\\])(node_modules|lost\+found)$/.test(entry)) return [];
    visited.add(real);
    const names = namesIn(entry).filter((name) => !NOT_A_MIGRATION.test(name));
    return names.sort().flatMap((name) => filesAt(join(entry, name)));
  }
  return [...folders].flatMap(filesAt);
}
