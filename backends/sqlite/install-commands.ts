import { hasModernYarn, packageManager } from "../package-manager.js";

/** Returns the command that adds a native package to the current project and lets the package's build script run. */
export function installCommand(name: string, major: number): string {
  const spec = `${name}@${major}`;
  if (hasModernYarn()) return `${allowInYarn(name)} && yarn add ${spec}`;
  return {
    npm: `npm install ${spec} --ignore-scripts=false`,
    pnpm: `pnpm add ${spec} --allow-build=${name}`,
    yarn: `yarn add ${spec}`,
    bun: `bun add ${spec} --trust`,
  }[packageManager()];
}

/** Returns the command that builds an installed native package again, for the running Node. */
export function rebuildCommand(name: string): string {
  if (hasModernYarn()) return `${allowInYarn(name)} && yarn install --mode=skip-build && yarn rebuild ${name}`;
  // npm rebuilds in the node_modules of any package manager, and needs no list of allowed builds.
  return `npm rebuild ${name} --ignore-scripts=false`;
}

/** Yarn has no flag that allows one package's build script. */
function allowInYarn(name: string): string {
  return `npm pkg set dependenciesMeta.${name}.built=true --json`;
}
