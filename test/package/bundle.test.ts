import { cpSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { ALL, available, createDatabase } from "../support/engines.js";
import { filesIn, folderWith } from "../support/files.js";
import { CHECKOUT, codeBlocks, install, link, runIn } from "../support/installed.js";
import { HAS_NODE_SQLITE } from "../support/runtimes.js";

const APP = `import { apply, step } from "slinky-migrate";
const migrations = [
  { id: "a", sql: "CREATE TABLE from_text (i INT)" },
  { id: "b", steps: [step((db) => db.query("CREATE TABLE from_code (i INT)"))] },
];
apply({ database: process.argv[2], migrations }).then(() => apply({ database: process.argv[2] }));`;

/** Each call needs something that the package would find through import.meta.url, if it were not bundled. */
const TOOLS_APP = `import { apply, init, newMigration, validate } from "slinky-migrate";
async function main(database, ...servers) {
  await apply({ database });
  await init({ cwd: "other" });
  await newMigration({ cwd: "other", message: "hello", format: "ts" });
  for (const server of servers) {
    const { findings } = await validate({ database: server, sources: ["invalid"] });
    console.log(findings.map(({ rule }) => rule).filter((rule) => rule.includes("syntax")).join());
  }
}
main(...process.argv.slice(2));`;

const DEPLOYED = {
  "yoyo.ini": "[DEFAULT]\nsources = %(FOLDER)s\n",
  ".env": "FOLDER=migrations\n",
  "migrations/c.sql": "CREATE TABLE from_file (i INT);",
};
const SILENT = { code: 0, stdout: "", stderr: "" };

const commands = codeBlocks("docs/reference/api.md", "sh").flatMap(
  (block) => block.match(/^esbuild (.*\\\n)*.*/gm) ?? [],
);

describe.each([
  ["cjs", "app.cjs"],
  ["esm", "app.mjs"],
])("a bundle in the format %s, built as the manual says", (format, bundle) => {
  /** Resolves to a folder far from the project's packages, which has the bundle. */
  async function deploy(flags = "", files = {}, app = APP) {
    const [root, deployed] = [folderWith({ "app.js": app }), folderWith({ ...DEPLOYED, ...files })];
    install(root);
    const command = commands.find((line) => line.includes(`--format=${format}`));
    const PATH = [join(CHECKOUT, "node_modules/.bin"), process.env.PATH].join(delimiter);
    expect(await runIn(root, ["sh", "-c", `${command} --log-level=warning ${flags}`], { PATH })).toMatchObject(SILENT);
    cpSync(join(root, "out"), deployed, { recursive: true });
    return deployed;
  }

  test("runs values and SQL files, and needs better-sqlite3 only for SQLite", async () => {
    const deployed = await deploy("--external:jiti");
    for (const engine of ALL.filter((name) => name === "sqlite" || available[name]).reverse()) {
      const db = await createDatabase[engine]();
      const start = () => runIn(deployed, [process.execPath, bundle, db.url]);
      if (engine === "sqlite" && !HAS_NODE_SQLITE) {
        expect((await start()).stderr).toContain("npm install better-sqlite3");
        link(deployed, "better-sqlite3");
      }
      expect(await start(), engine).toMatchObject(SILENT);
      expect(await db.tables()).toEqual(["from_code", "from_file", "from_text"]);
    }
    if (!available.runtimes.node22) return;
    // The better-sqlite3 that may be there by now was built for another Node.
    const db = await createDatabase.sqlite();
    expect(await runIn(deployed, [available.runtimes.node22, bundle, db.url])).toMatchObject(SILENT);
    expect(await db.tables()).toEqual(["from_code", "from_file", "from_text"]);
  });

  test.skipIf(!available.python || !available.postgres || format === "esm")("runs Python", async () => {
    const deployed = await deploy("--external:jiti", {
      "yoyo.ini": `${DEPLOYED["yoyo.ini"]}python = ${available.python}\n`,
      "migrations/d.py": 'step("CREATE TABLE from_python (i INT)")',
    });
    const db = await createDatabase.postgres();
    expect(await runIn(deployed, [process.execPath, bundle, db.url])).toMatchObject(SILENT);
    expect(await db.tables()).toContain("from_python");
  });

  test("runs TypeScript files with their paths, patterns, templates and parsers", async () => {
    const files = {
      ".env": "FOLDER=migr*\n",
      "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
      "lib/sql.ts": 'export const sql: string = "CREATE TABLE from_ts (i INT)";',
      "migrations/d.ts":
        'import { step } from "slinky-migrate"; import { sql } from "@/sql"; export const steps = [step(sql)];',
      "invalid/a.sql": "CREATE TABLE (;",
    };
    const deployed = await deploy("--external:libpg-query", files, TOOLS_APP);
    link(deployed, "better-sqlite3", "libpg-query");
    const db = await createDatabase.sqlite();
    const servers = [];
    for (const engine of ALL.filter((name) => name !== "sqlite" && available[name]))
      servers.push((await createDatabase[engine]()).url);
    const result = await runIn(deployed, [process.execPath, bundle, db.url, ...servers]);
    expect(result).toMatchObject({ ...SILENT, stdout: "syntax\n".repeat(servers.length) });
    expect(await db.tables()).toEqual(["from_file", "from_ts"]);
    expect(Object.values(filesIn(join(deployed, "other/migrations")))).toEqual([expect.stringContaining("// hello")]);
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
