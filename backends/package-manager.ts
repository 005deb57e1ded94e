import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { filesUpward } from "../src/text/find-file.js";

type PackageManager = "npm" | "pnpm" | "yarn" | "bun";

const LOCK_FILES: Record<string, PackageManager> = {
  "pnpm-lock.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "package-lock.json": "npm",
};

/**
 * Finds the package manager of the project in this folder. The lock file decides, since people start commands with npx
 * in every kind of project.
 */
export function packageManager(folder: string = process.cwd()): PackageManager {
  const [nearest = ""] = filesUpward(folder, Object.keys(LOCK_FILES));
  const running = Object.values(LOCK_FILES).find((name) => process.env.npm_config_user_agent?.startsWith(`${name}/`));
  return LOCK_FILES[basename(nearest)] ?? running ?? "npm";
}

/** Whether the current project is installed with Yarn 2 or later, whose lock file has a header that Yarn 1's lacks. */
export function hasModernYarn(): boolean {
  const [nearest = ""] = filesUpward(process.cwd(), Object.keys(LOCK_FILES));
  return basename(nearest) === "yarn.lock" && readFileSync(nearest, "utf8").includes("\n__metadata:");
}
