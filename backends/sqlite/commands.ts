import { basename } from "node:path";
import { filesUpward } from "../../src/text/find-file.js";

type PackageManager = "npm" | "pnpm" | "yarn" | "bun";

const LOCK_FILES: Record<string, PackageManager> = {
  "pnpm-lock.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "package-lock.json": "npm",
};

/** Returns the command that adds a native package to the current project and lets the package's build script run. */
export function installCommand(name: string, major: number): string {
  const spec = `${name}@${major}`;
  return {
    npm: `npm install ${spec} --ignore-scripts=false`,
    pnpm: `pnpm add ${spec} --allow-build=${name}`,
    yarn: `yarn add ${spec}`,
    bun: `bun add ${spec} --trust`,
  }[packageManager()];
}

/** Returns the command that builds an installed native package again, for the running Node. */
export function rebuildCommand(name: string): string {
  return `npm rebuild ${name} --ignore-scripts=false`;
}

/** The lock file decides, since people start commands with npx in every kind of project. */
function packageManager(): PackageManager {
  const [nearest = ""] = filesUpward(process.cwd(), Object.keys(LOCK_FILES));
  const running = Object.values(LOCK_FILES).find((name) => process.env.npm_config_user_agent?.startsWith(`${name}/`));
  return LOCK_FILES[basename(nearest)] ?? running ?? "npm";
}
