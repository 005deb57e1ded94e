import type { SquashResult } from "../index.js";
import { printable, shortPath } from "../text/phrases.js";
import { print } from "./output.js";

export function printChanges(files: SquashResult["files"], dryRun = false): void {
  const verbs = dryRun ? { write: "Would write", delete: "Would delete" } : { write: "Wrote", delete: "Deleted" };
  for (const { action, path } of files) print(`${verbs[action]} ${printable(shortPath(path))}`);
}
