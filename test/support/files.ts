import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { cleanUp } from "./clean-up.js";

export type Files = Record<string, string | Buffer>;

export function write(folder: string, files: Files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** A new folder, which is removed when the test ends. */
export function folderWith(files: Files) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "slinky-test-")));
  cleanUp(() => rmSync(folder, { recursive: true, force: true }));
  write(folder, files);
  return folder;
}

/** Every file directly in a folder, hidden ones too, byte for byte. */
export function filesIn(folder: string) {
  return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "latin1")]));
}
