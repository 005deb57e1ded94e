import type { FileChange } from "../api/authoring/rewrite.js";
import { printable, shortPath } from "../text/phrases.js";
import { print } from "./output.js";

export function printChanges(files: readonly FileChange[], dryRun = false): void {
  const verbs = dryRun ? { write: "Would write", delete: "Would delete" } : { write: "Wrote", delete: "Deleted" };
  for (const { action, path } of files) print(`${verbs[action]} ${printable(shortPath(path))}`);
}
