import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import app from "../../examples/app/package.json" with { type: "json" };
import manifest from "../../package.json" with { type: "json" };
import { startProgram } from "../support/cli.js";
import { onEngines } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { CHECKOUT, codeBlocks, install, runIn } from "../support/installed.js";

const readmeCommands = codeBlocks("README.md", "sh")
  .flatMap((block) => block.split("\n"))
  .map((line) => line.replace(/(^|\s+)#.*/, ""))
  .filter(Boolean);

function column(file: string, sql: string) {
  const database = new Sqlite(file, { fileMustExist: true });
  const values = database.prepare(sql).pluck().all();
  database.close();
  return values;
}

test("the README's scripts exist, and its first one migrates the shop", async () => {
  const scripts = readmeCommands.flatMap((line) => /^npm (?:run |(?=test))(\S+)/.exec(line)?.[1] ?? []);
  expect(Object.keys(manifest.scripts)).toEqual(expect.arrayContaining(scripts));
  const root = folderWith({});
  const filter = (path: string) => !basename(path).startsWith("shop.db");
  cpSync(join(CHECKOUT, "examples/shop"), join(root, "examples/shop"), { recursive: true, filter });
  symlinkSync(join(CHECKOUT, "dist"), join(root, "dist"));
  const script = manifest.scripts[scripts[0]].replace("npm install && ", "");
  expect(await runIn(root, ["sh", "-c", script])).toMatchObject({ code: 0, stderr: "" });
  expect(column(join(root, "examples/shop/shop.db"), "SELECT slug FROM users")).toContain("first-customer");
});

onEngines(["postgres"], (create) => {
  const example = join(CHECKOUT, "examples/app");
  const dockerfile = readFileSync(join(example, "Dockerfile"), "utf8");
  const operandsOf = (instruction: string) =>
    [...dockerfile.matchAll(new RegExp(`^${instruction} (.*)`, "gm"))].map(([, operands]) => operands);

  /** The working folder as the Dockerfile leaves it. The packed files stand for its `npm install`. */
  function image() {
    const root = folderWith({});
    for (const words of operandsOf("COPY").map((operands) => operands.split(" "))) {
      const to = words.pop();
      for (const from of words.filter((name) => !name.endsWith(".tgz")))
        cpSync(join(example, from), join(root, to, to.endsWith("/") ? from : ""), { recursive: true });
    }
    install(root);
    return root;
  }

  test("the example app migrates as its replicas start, and is healthy from then on", async () => {
    expect(manifest.dependencies.postgres).toBe(app.dependencies.postgres);
    const [db, root] = [await create(), image()];
    const env = { DATABASE_URL: db.url, HOST: "127.0.0.1", PORT: "0" };
    const healthCheck = JSON.parse(operandsOf("HEALTHCHECK .* CMD")[0]);
    const [program, ...args] = JSON.parse(operandsOf("CMD")[0]);
    expect(await runIn(root, healthCheck, env)).toMatchObject({ code: 1 });

    const replicas = [startProgram(program, args, root, env), startProgram(program, args, root, env)];
    for (const [index, { output }] of replicas.entries()) {
      await expect.poll(() => output.stdout + output.stderr).toMatch(/Listening on port \d+\n/);
      const response = await fetch(`http://127.0.0.1:${/port (\d+)/.exec(output.stdout)[1]}/`);
      expect(await response.text()).toBe(`Visit ${index + 1}\n`);
    }
    expect(await db.applied()).toEqual(["0001.visits", "0002.last-visit"]);
    expect(await runIn(root, healthCheck, env)).toMatchObject({ code: 0 });
    for (const { child, ended } of replicas) {
      child.kill("SIGTERM");
      expect(await ended).toMatchObject({ code: 0, stderr: "" });
    }
    expect((await runIn(root, ["node_modules/.bin/migrate", "rollback", "--all"], env)).code).toBe(0);
    expect(await db.tables()).toEqual([]);
  });
});
