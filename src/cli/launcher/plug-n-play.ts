/** What the command's build loads with `require` and is an ES module that imports others. */
export const ES_MODULES = [
  "@inquirer/prompts",
  "@noble/curves/ed25519.js",
  "postgres",
  "slinky-migrate/gis",
  "unicode-name",
];

/**
 * Under Yarn's Plug'n'Play, only Yarn's loader can find what an ES module imports. An older Node does not ask that
 * loader during a `require`, but it does return a module that has been imported before. So this function imports them
 * all. It returns nothing where that is not needed.
 */
export function importAhead(): Promise<unknown> | undefined {
  if (!process.versions.pnp) return undefined;
  // A module that fails here is reported by the command that needs it.
  return Promise.allSettled(ES_MODULES.map((specifier) => import(specifier)));
}
