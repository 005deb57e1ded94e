import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { develop, developOnChange } from "../../src/index.js";
import { cleanUp } from "../support/clean-up.js";
import { ALL, onEngines } from "../support/engines.js";
import { write } from "../support/files.js";
import { failure, idsOf, project } from "../support/project.js";

const table = (name: string) => `CREATE TABLE ${name} (i INT);\n-- migrate: rollback\nDROP TABLE ${name};\n`;
const CODE = `import { value } from "../lib/value.ts";
  export const apply = \`INSERT INTO a VALUES (\${value})\`, rollback = "DELETE FROM a";`;

onEngines(ALL, (create) => {
  test("a watch follows saves, new files and imports, and outlives an error", async () => {
    const p = await project({ "1.sql": table("a"), "2.sql": table("b") }, create);
    const stop = new AbortController();
    const errors: string[] = [];
    let runs = 0;
    const watching = developOnChange({
      ...p.options,
      signal: stop.signal,
      run: (options) => develop(options).finally(() => runs++),
      onError: ({ message }) => errors.push(message),
    });
    cleanUp(() => stop.abort());
    const after = async (change: () => void) => {
      const before = runs;
      change();
      await expect.poll(() => runs).toBe(before + 1);
    };
    await after(() => {});
    await after(() => {
      p.write({ ".2.sql.tmp": table("c") });
      renameSync(join(p.source, ".2.sql.tmp"), join(p.source, "2.sql"));
    });
    expect(await p.db.tables()).toEqual(["a", "c"]);
    await after(() => p.write({ "3.ts": CODE }));
    expect(errors).toEqual([expect.stringContaining("3.ts cannot be loaded")]);
    await after(() => write(p.root, { "lib/value.ts": "export const value = 1;" }));
    await after(() => write(p.root, { "lib/value.ts": "export const value = 2;" }));
    expect(await p.db.column("SELECT i FROM a")).toEqual([2]);
    stop.abort();
    await watching;
    expect(errors).toHaveLength(1);
  });
});

test("with edited, develop redoes only what was edited, and refuses what it could not undo", async () => {
  const p = await project({ "1.sql": table("a"), "2.sql": table("b") });
  const run = (...edited: string[]) => develop({ ...p.options, edited });
  await run();
  expect(idsOf(await run())).toEqual([]);
  p.write({ "1.sql": table("z") });
  expect(idsOf(await run("1"))).toEqual([]);
  expect(p.warnings().join()).toContain("migrate reapply -r 1");
  p.write({ "2.sql": table("c"), "3.sql": "CREATE TABLE d (i INT)" });
  expect(idsOf(await run())).toEqual(["2", "3"]);
  p.write({ "3.sql": "CREATE TABLE e (i INT)" });
  expect((await failure(run())).message).toContain("3 has no rollback");
  rmSync(join(p.source, "3.sql"));
  p.write({ "4.sql": "CREATE TABLE d (i INT)" });
  expect((await failure(run())).message).toContain("migrate mark --migration 4");
  expect([await p.db.tables(), await p.db.applied()]).toEqual([
    ["a", "c", "d"],
    ["1", "2", "3"],
  ]);
});

test("a watch does not advise redoing a file that is as it was applied, nor warn of an empty one", async () => {
  const p = await project({ "1.sql": table("a"), "2.sql": "" });
  await develop({ ...p.options, edited: [] });
  await develop({ ...p.options, edited: ["1"] });
  expect([await p.db.applied(), p.warnings()]).toEqual([["1", "2"], []]);
});

test("the command loads edited imports anew, names a deleted file, and ends at Ctrl-C", async () => {
  const p = await project({ "1.sql": table("a"), "2.ts": CODE });
  write(p.root, { "lib/value.ts": "export const value = 1;" });
  const { child, output, ended } = p.start("develop", "--watch");
  const after = async (change: () => void) => {
    output.stderr = "";
    change();
    await expect.poll(() => output.stderr).toContain("Watching for changes");
    return output.stderr;
  };
  await after(() => {});
  expect(await after(() => write(p.root, { "lib/value.ts": "process.exit(3);" }))).toContain("Failed.");
  await after(() => write(p.root, { "lib/value.ts": "export const value = 2;" }));
  expect(await p.db.column("SELECT i FROM a")).toEqual([2]);
  await after(() => p.write({ "3.sql": table("b") }));
  expect(await after(() => rmSync(join(p.source, "3.sql")))).toContain("migrate rollback --missing");
  child.kill("SIGINT");
  expect([(await ended).code, await p.db.tables()]).toEqual([0, ["a", "b"]]);
});
