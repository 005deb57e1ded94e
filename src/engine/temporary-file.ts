import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onFiles } from "../errors.js";

/** Gives `work` a path that only this user can reach. What it puts there is deleted afterwards. */
export async function withTemporaryFile<T>(work: (path: string) => Promise<T>): Promise<T> {
  const folder = onFiles("make a temporary folder", () => mkdtempSync(join(tmpdir(), "migrate-")));
  try {
    return await work(join(folder, "file"));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
