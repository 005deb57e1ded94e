// node-sql-parser takes 89 MB to install, of which two grammars of under 1 MB are used. So only those are shipped.
import { copyFileSync, mkdirSync } from "node:fs";
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const folder = new URL("../dist/vendor/node-sql-parser/", import.meta.url);
const FILES = { "build/mariadb.js": "mariadb.cjs", "build/mysql.js": "mysql.cjs", LICENSE: "LICENSE" };

mkdirSync(folder, { recursive: true });
for (const [from, to] of Object.entries(FILES))
  copyFileSync(require.resolve(`node-sql-parser/${from}`), new URL(to, folder));
