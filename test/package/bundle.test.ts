import { cpSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { ALL, available, createDatabase } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { CHECKOUT, codeBlocks, install, link, runIn } from "../support/installed.js";

const APP = `import { apply, step } from "slinky-migrate";
const migrations = [
  { id: "a", sql: "CREATE TABLE from_text (i INT)" },
  { id: "b", steps: [step((db) => db.query("CREATE TABLE from_code (i INT)"))] },
];
apply({ database: process.argv[2], migrations }).then(() => apply({ database: process.argv[2] }));`;

const DEPLOYED = {
  "yoyo.ini": "[DEFAULT]\nsources = %(FOLDER)s\n",
  ".env": "FOLDER=migrations\n",
  "migrations/c.sql": "CREATE TABLE from_file (i INT);",
};
const SILENT = { code: 0, stdout: "", stderr: "" };

const commands = codeBlocks("docs/api.md", "sh").flatMap((block) => block.match(/^esbuild (.*\\\n)*.*/gm) ?? []);

describe.each([
  ["cjs", "app.cjs"],
  ["esm", "app.mjs"],
])("a bundle in the format %s, built as the manual says", (format, bundle) => {
  /** Resolves to a folder far from the project's packages, which has the bundle. */
  async function deploy(flags = "", files = {}) {
    const [root, deployed] = [folderWith({ "app.js": APP }), folderWith({ ...DEPLOYED, ...files })];
    install(root);
    const command = commands.find((line) => line.includes(`--format=${format}`));
    const PATH = [join(CHECKOUT, "node_modules/.bin"), process.env.PATH].join(delimiter);
    expect(await runIn(root, ["sh", "-c", `${command} --log-level=warning ${flags}`], { PATH })).toMatchObject(SILENT);
    cpSync(join(root, "out"), deployed, { recursive: true });
    return deployed;
  }

  test("runs values and SQL files, and needs better-sqlite3 only for SQLite", async () => {
    const deployed = await deploy();
    for (const engine of ALL.filter((name) => name === "sqlite" || available[name]).reverse()) {
      const db = await createDatabase[engine]();
      const start = () => runIn(deployed, [process.execPath, bundle, db.url]);
      if (engine === "sqlite") {
        expect((await start()).stderr).toContain("npm install better-sqlite3");
        link(deployed, "better-sqlite3");
      }
      expect(await start(), engine).toMatchObject(SILENT);
      expect(await db.tables()).toEqual(["from_code", "from_file", "from_text"]);
    }
  });

  test("runs TypeScript files and patterns if the package is left out of it", async () => {
    const deployed = await deploy("--external:slinky-migrate", {
      ".env": "FOLDER=migr*\n",
      "migrations/d.ts": "export function apply(): void {}",
    });
    install(deployed);
    link(deployed, "better-sqlite3");
    const db = await createDatabase.sqlite();
    expect(await runIn(deployed, [process.execPath, bundle, db.url])).toMatchObject(SILENT);
    expect(await db.applied()).toEqual(["a", "b", "c", "d"]);
  });
});
