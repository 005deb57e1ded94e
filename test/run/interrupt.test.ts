import { expect, test } from "vitest";
import { apply } from "../../src/index.js";
import { ALL, ENDLESS, onEngines, SERVERS, sessionsRunning } from "../support/engines.js";
import { failure, project, tableMigration } from "../support/project.js";

const withSlow = (statement: string) => ({
  ...tableMigration("a"),
  "b.sql": `INSERT INTO t_a VALUES (1);\n${statement};`,
});

onEngines(ALL, (create, engine) => {
  test.each(["SIGINT", "SIGTERM"] as const)("%s ends the running statement, and says what is left", async (signal) => {
    const p = await project(withSlow(ENDLESS[engine]), create);
    const run = p.start("apply", "-vv");
    await expect.poll(() => run.output.stderr).toContain(ENDLESS[engine]);
    if (engine !== "sqlite") await expect.poll(() => sessionsRunning(p.db, ENDLESS[engine])).toHaveLength(1);
    run.child.kill(signal);
    // Nothing but the end of the process stops a SQLite statement.
    expect(await run.ended).toMatchObject(
      engine === "sqlite"
        ? { signal, stderr: expect.stringContaining("The database undoes uncommitted work") }
        : {
            code: 1,
            stderr: expect.stringMatching(
              /Applying b was interrupted\.\n.*b is still unapplied[\s\S]*work on 1 migration: a/,
            ),
          },
    );
    expect([await p.statuses(), await p.db.column("SELECT i FROM t_a")]).toEqual([
      { a: "applied", b: "unapplied" },
      [],
    ]);
    p.write(withSlow("SELECT 1"));
    expect((await p.cli("apply", "--lock-timeout", "0")).code).toBe(0);
  });

  test("a signal between statements rolls back and unlocks", async () => {
    const loop =
      'export async function apply(db) { console.log("inside"); for (;;) await db.query("INSERT INTO t_a VALUES (1)"); }';
    const p = await project({ ...tableMigration("a"), "b.mjs": loop }, create);
    const run = p.start("apply");
    await expect.poll(() => run.output.stdout).toContain("inside");
    run.child.kill("SIGTERM");
    expect(await run.ended).toMatchObject({ code: 1, stderr: expect.stringContaining("b is still unapplied") });
    expect([await p.db.column("SELECT i FROM t_a"), await p.db.column("SELECT pid FROM yoyo_lock")]).toEqual([[], []]);
  });
});

onEngines(SERVERS, (create, engine) => {
  test("an AbortSignal cancels the statement on the server", async () => {
    const p = await project(withSlow(ENDLESS[engine]), create);
    const controller = new AbortController();
    const run = failure(apply({ ...p.options, signal: controller.signal }));
    await expect.poll(() => sessionsRunning(p.db, ENDLESS[engine])).toHaveLength(1);
    controller.abort();
    expect(await run).toMatchObject({ code: "ABORTED", migration: "b", committed: [{ id: "a" }] });
    expect([await sessionsRunning(p.db, ENDLESS[engine]), await p.db.column("SELECT i FROM t_a")]).toEqual([[], []]);
  });
});
