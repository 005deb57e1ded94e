import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import * as library from "../../src/index.js";
import { cleanUp } from "../support/clean-up.js";
import { folderWith } from "../support/files.js";
import { failure, project, tableMigration } from "../support/project.js";

test("resolveConfig tells what a call would work on, and fails only for the member that cannot be worked out", async () => {
  const cwd = folderWith({
    "yoyo.ini": "[DEFAULT]\nsources = m\ndatabase = %(SHOP_URL)s\nwait = 2\neditor = %(NOT_SET_ANYWHERE)s",
    ".env": "SHOP_URL=mysql://app:secret@127.0.0.1:1/shop",
  });
  const config = await library.resolveConfig({ cwd });
  expect(config).toMatchObject({ root: cwd, sources: ["m"], waitMs: 2000, schema: null, batchMode: false });
  expect(config.database()).toMatchObject({ database: "shop", schemasAreDatabases: true, blocksThread: false });
  expect(config.editor).toThrow("NOT_SET_ANYWHERE");
  expect(process.env.SHOP_URL).toBeUndefined();
});

test("loadDotenv fills in the variables that are not set", async () => {
  vi.stubEnv("KEPT", "mine");
  vi.stubEnv("FILLED", undefined);
  cleanUp(vi.unstubAllEnvs);
  await library.loadDotenv({ cwd: folderWith({ ".env": "KEPT=theirs\nFILLED=theirs" }) });
  expect([process.env.KEPT, process.env.FILLED]).toEqual(["mine", "theirs"]);
});

test("inspectUrl leaves a relative path as it is", () => {
  expect(library.inspectUrl("sqlite:///a.db")).toMatchObject({ database: "a.db", blocksThread: true });
});

test("readMigration gives a file's text without running it", async () => {
  const p = await project({ "a.ts": "throw new Error();" });
  const read = (id: string) => library.readMigration({ ...p.options, id });
  expect([await read("a"), await read("b")]).toMatchObject([{ format: "ts", text: "throw new Error();" }, null]);
});

test("newMigration hides the file from runs while it is edited, and keeps it only if asked to", async () => {
  const p = await project({});
  expect((await failure(library.newMigration({ ...p.options, edit: () => false }))).code).toBe("NOT_CONFIRMED");
  expect(readdirSync(p.source)).toEqual([".keep"]);
  async function edit(draft: string) {
    writeFileSync(draft, "-- Add things\nSELECT 1;");
    expect(await library.pending(p.options)).toEqual([]);
    return true;
  }
  const { id, path } = await library.newMigration({ ...p.options, edit });
  expect([await library.pending(p.options), readFileSync(path, "utf8")]).toEqual([[id], "-- Add things\nSELECT 1;"]);
  expect(id).toMatch(/-add-things$/);
});

test("pendingByTarget says which target lacks what", async () => {
  const [ahead, behind] = [await project(tableMigration("a")), await project({})];
  await library.apply(ahead.options);
  const { targets } = await library.pendingByTarget({ ...ahead.options, databases: [ahead.db.url, behind.db.url] });
  expect(targets.map(({ migrations }) => migrations)).toEqual([[], ["a"]]);
});
