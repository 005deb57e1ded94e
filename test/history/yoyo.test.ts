import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { apply, history, list, rollback } from "../../src/index.js";
import { startProgram } from "../support/cli.js";
import { ALL, available, onEngines } from "../support/engines.js";
import { idsOf, project, tableMigration } from "../support/project.js";
import { randomFrom, randomGraph } from "../support/random.js";
import { yoyoRunner } from "../support/yoyo.js";

const rowsOfList = (text: string) =>
  text
    .trim()
    .split("\n")
    .slice(2)
    .map((line) => line.split(/ +/).slice(0, 2).join(" "));

describe.skipIf(!available.yoyo)("against the real yoyo", () => {
  test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])(
    "random graph %i is applied in the same order, from any starting point",
    async (seed) => {
      const random = randomFrom(seed);
      const word = () => random.some(3, () => random.pick([..."aB_-.09é"])).join("");
      const ids = [...new Set(Array.from({ length: 40 }, () => `m${word()}`))];
      const files = [...randomGraph(random, ids)].map(([id, depends]) => [
        `${random.pick(["one", "two"])}/${id}.sql`,
        `-- depends: ${depends.join(" ")}\nCREATE TABLE IF NOT EXISTS ran (id TEXT);\nINSERT INTO ran VALUES ('${id}');`,
      ]);
      const [theirs, ours] = [await project(Object.fromEntries(files)), await project(Object.fromEntries(files))];
      const sources = [join("migrations", "two"), join("migrations", "one")];
      const revision = random.pick(ids.filter((id) => !ids.some((other) => other !== id && other.includes(id))));
      const runYoyo = yoyoRunner();
      for (const upTo of seed % 2 ? [undefined] : [revision, undefined]) {
        await runYoyo(theirs.root, "apply", ...(upTo ? ["-r", upTo] : []), ...sources);
        await apply({ ...ours.options, sources, revision: upTo });
      }
      const order = await theirs.db.column("SELECT id FROM ran");
      expect(order).toHaveLength(ids.length);
      expect(await ours.db.column("SELECT id FROM ran")).toEqual(order);
    },
  );

  onEngines(ALL, (create, engine) => {
    const CHAIN = {
      ...tableMigration("a"),
      ...tableMigration("b", "a"),
      ...tableMigration("c", "b"),
      ...tableMigration("d", "c"),
    };

    test.each(["yoyo", "migrate"])("a database that %s began is handed back and forth", async (first) => {
      const p = await project(CHAIN, create);
      const runYoyo = yoyoRunner();
      const tools = [
        (...args) => runYoyo(p.root, ...args),
        async (...args) => expect(await p.cli(...args)).toMatchObject({ code: 0, stderr: "" }),
      ];
      if (first === "migrate") tools.reverse();
      const script: [string, string, string][] = [
        ["apply -r b", "ab", "ab"],
        ["apply", "abcd", "abcd"],
        ["rollback -r c", "ab", "ab"],
        ["rollback", "a", "a"],
        ["mark -r b", "ab", "a"],
        ["unmark -r b", "a", "a"],
        ["apply", "abcd", "abcd"],
        ["reapply -r d", "abcd", "abcd"],
        ["rollback --all", "", ""],
        ["apply", "abcd", "abcd"],
      ];
      for (const [turn, [command, applied, tables]] of script.entries()) {
        await tools[turn % 2](...command.split(" "));
        const expected = [..."abcd"].map((id) => `${applied.includes(id) ? "A" : "U"} ${id}`);
        const ours = (await list(p.options)).map(({ id, status }) => `${status[0].toUpperCase()} ${id}`);
        const theirs = rowsOfList(await runYoyo(p.root, "list"));
        expect([theirs, ours], command).toEqual([expected, expected]);
        // The two commands print alike.
        if (turn === 0) expect(rowsOfList((await p.cli("list")).stdout)).toEqual(theirs);
        expect(await p.db.tables(), command).toEqual([...tables].map((id) => `t_${id}`));
      }
    });

    test("our copies of yoyo's tables have yoyo's columns", async () => {
      const [theirs, ours] = [await project(CHAIN, create), await project(CHAIN, create)];
      await yoyoRunner()(theirs.root, "apply");
      await apply(ours.options);
      const columns = (table) =>
        ({
          sqlite: `SELECT name, type, "notnull", dflt_value, pk FROM pragma_table_info('${table}')`,
          mysql: `SHOW COLUMNS FROM ${table}`,
          postgres: `SELECT column_name, data_type, character_maximum_length, is_nullable, column_default FROM information_schema.columns WHERE table_name = '${table}' ORDER BY ordinal_position`,
        })[engine];
      for (const table of ["_yoyo_migration", "_yoyo_log", "_yoyo_version", "yoyo_lock"]) {
        expect(await ours.db.query(columns(table))).toEqual(await theirs.db.query(columns(table)));
      }
    });

    test("a run waits for a yoyo that is at work", async () => {
      const python =
        'import os, time\nfrom yoyo import step\n__transactional__ = False\ndef wait(c):\n  print("inside", flush=True)\n  while not os.path.exists("go"): time.sleep(0.05)\nsteps = [step(wait)]\n';
      const p = await project({ "0.py": python }, create);
      const theirs = startProgram(available.yoyo, ["apply", "--batch"], p.root);
      await expect.poll(() => theirs.output.stdout).toContain("inside");
      const ours = apply({
        ...p.options,
        migrations: [
          { id: "0", apply: "DELETE FROM absent" },
          { id: "a", apply: "SELECT 1" },
        ],
      });
      await expect
        .poll(() => p.events)
        .toContainEqual({ type: "wait", message: expect.stringContaining(`yoyo (pid ${theirs.child.pid}`) });
      p.write({ "../go": "" });
      expect([(await theirs.ended).code, idsOf(await ours)]).toEqual([0, ["a"]]);
    });

    test("progress that yoyo has overtaken no longer counts", async () => {
      const text = (second) => `-- transactional: false\nCREATE TABLE x (i INT);\n${second};`;
      const p = await project({ "a.sql": text("oops"), "a.rollback.sql": "DROP TABLE x;" }, create);
      await expect(apply(p.options)).rejects.toThrow("a is partial");
      p.write({ "a.sql": text("CREATE TABLE y (i INT)") });
      const runYoyo = yoyoRunner();
      await runYoyo(p.root, "mark");
      await runYoyo(p.root, "rollback");
      expect(await p.statuses()).toEqual({ a: "unapplied" });
      await apply(p.options);
      expect(await p.db.tables()).toEqual(["x", "y"]);
    });

    test("a run keeps yoyo out", async () => {
      const p = await project(CHAIN, create);
      const lock = `from yoyo import get_backend\nwith get_backend(${JSON.stringify(p.db.url)}).lock(timeout=0.2): pass`;
      const tryLock = () => startProgram("/usr/bin/python3", ["-c", lock], p.root).ended;
      const meanwhile = async () => expect((await tryLock()).stderr).toContain("LockTimeout");
      await apply({ database: p.db.url, migrations: [{ id: "a", transactional: false, apply: meanwhile }] });
      expect((await tryLock()).code).toBe(0);
    });
  });
});

onEngines(ALL, (create) => {
  test("yoyo's version 1 table is read in place, and upgraded by the first write", async () => {
    const p = await project({ ...tableMigration("a"), ...tableMigration("b") }, create);
    await p.db.query("CREATE TABLE t_a (i INT)");
    await p.db.query("CREATE TABLE _yoyo_migration (id VARCHAR(255) NOT NULL PRIMARY KEY, ctime TIMESTAMP)");
    await p.db.query("INSERT INTO _yoyo_migration VALUES ('a', '2019-01-02 03:04:05')");
    const before = await history(p.options);
    expect(before).toMatchObject([
      { status: "applied", appliedAt: "2019-01-02T03:04:05.000Z" },
      { status: "unapplied" },
    ]);
    expect(idsOf(await apply(p.options))).toEqual(["b"]);
    expect([(await history(p.options))[0], await p.db.column("SELECT version FROM _yoyo_version")]).toEqual([
      before[0],
      [2],
    ]);
    expect(idsOf(await rollback({ ...p.options, count: -1 }))).toEqual(["b", "a"]);
  });
});
