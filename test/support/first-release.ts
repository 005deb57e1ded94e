import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import type * as Library from "../../src/index.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const COMMIT = "9a73fcd";

/** Whether this checkout has the release in its history, which a shallow clone or an archive does not. */
export function hasFirstRelease(): true | undefined {
  execFileSync("git", ["cat-file", "-e", `${COMMIT}^{commit}`], { cwd: ROOT, stdio: "pipe" });
  return true;
}

/** Builds the library of the first release from git's history, on today's dependencies. */
export function buildFirstRelease(): { library: typeof Library; remove(): void } {
  const folder = mkdtempSync(join(tmpdir(), "slinky-release-"));
  const archive = join(folder, "release.tar");
  execFileSync("git", ["archive", "-o", archive, COMMIT, "src", "backends", "package.json"], { cwd: ROOT });
  execFileSync("tar", ["-xf", archive, "-C", folder]);
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  const outfile = join(folder, "index.mjs");
  const entryPoints = [join(folder, "src/index.ts")];
  buildSync({ entryPoints, outfile, bundle: true, format: "esm", platform: "node", packages: "external" });
  return { library: createRequire(outfile)(outfile), remove: () => rmSync(folder, { recursive: true }) };
}
