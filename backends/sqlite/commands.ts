import { packageManager } from "../package-manager.js";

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
