import { resolve } from "node:path";

/** For each driver, the export with which a backend opens a connection. */
const OPENERS = { postgres: "default", "mysql2/promise": "createConnection" };
const [EITHER, INSTALLED] = ["\0either:", "installed:"];

/**
 * The command has its own copies of the drivers, which load quickly. A migration's code may import a driver too, and
 * expects `db.raw` and its errors to be of that copy's classes. So once any code is loaded, the installed driver connects.
 */
export const installedDriversForCode = {
  name: "installed-drivers-for-code",
  resolveId(id, importer = "") {
    if (id.startsWith(INSTALLED)) return { id: id.slice(INSTALLED.length), external: true };
    return id in OPENERS && /backends[\\/]\w+[\\/]drivers[\\/]/.test(importer) ? EITHER + id : null;
  },
  load(id) {
    if (!id.startsWith(EITHER)) return null;
    const driver = id.slice(EITHER.length);
    const name = OPENERS[driver];
    return `import { ${name} as own } from "${driver}";
      import { hasLoadedCode } from ${JSON.stringify(resolve("src/sources/code/loader.ts"))};
      const open = (...args) => (hasLoadedCode() ? require("${INSTALLED}${driver}").${name} : own)(...args);
      export { open as ${name} };`;
  },
};
