// Everything in dist/ but the types, which tsc writes.
import { copyFileSync, mkdirSync } from "node:fs";
import { createRequire } from "node:module";
import { isAbsolute } from "node:path";
import { build } from "rolldown";

// Node takes about half a millisecond for each module that it loads, so the source ships as a few files.
// A backend and whatever else is imported on demand stay apart, and no dependency is copied in.
await build({
  input: {
    index: "src/index.ts",
    testing: "src/testing/index.ts",
    cli: "src/cli/main.ts",
    worker: "src/cli/worker.ts",
  },
  platform: "node",
  external: (id) => !id.startsWith(".") && !isAbsolute(id),
  output: {
    dir: "dist",
    cleanDir: true,
    chunkFileNames: "[name].part.js",
    minifyInternalExports: false,
    codeSplitting: {
      groups: [{ name: "library", tags: ["$initial"], test: (id) => !/src[\\/](cli|testing|index\.ts)\b/.test(id) }],
    },
  },
});

// node-sql-parser takes 89 MB to install, of which two grammars of under 1 MB are used. So only those are shipped.
const VENDOR = "dist/vendor/node-sql-parser";
const GRAMMARS = { "build/mariadb.js": "mariadb.cjs", "build/mysql.js": "mysql.cjs", LICENSE: "LICENSE" };
mkdirSync(VENDOR, { recursive: true });
for (const [from, to] of Object.entries(GRAMMARS))
  copyFileSync(createRequire(import.meta.url).resolve(`node-sql-parser/${from}`), `${VENDOR}/${to}`);
