import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import pg from "pg";
import { expect, test } from "vitest";
import { deadlineAfter } from "../../src/cli/deadline.js";
import { apply, pending, resolveConfig } from "../../src/index.js";
import { cleanUp } from "../support/clean-up.js";
import { onEngines } from "../support/engines.js";
import { failure, project, tableMigration } from "../support/project.js";

test("time in which the process is busy does not count against a deadline, and waiting does", async () => {
  const reason = new Error("late");
  const { signal } = deadlineAfter(250, reason);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
  await setTimeout(30);
  expect(signal.aborted).toBe(false);
  await once(signal, "abort");
  expect(signal.reason).toBe(reason);
});

test("the health check's limit is 5 seconds by default, is off at 0, and is refused if it is no time", async () => {
  const p = await project(tableMigration("a"));
  expect((await resolveConfig(p.options)).checkTimeoutMs).toBe(5000);
  await p.cli("apply");
  expect(await p.cli("history", "--check", "--check-timeout", "0")).toMatchObject({ code: 0, stdout: "Up to date.\n" });
  expect(await p.cli("history", "--check", "--check-timeout", "soon")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('must be a time such as 200ms, 5s or 10min, not "soon"'),
  });
  expect((await p.cli("history", "--check-timeout", "1s")).code).toBe(2);
});

onEngines(["postgres"], (create) => {
  test("a health check that gives up on a locked history leaves no session waiting on the server", async () => {
    const p = await project(tableMigration("a"), create);
    await apply(p.options);
    const holder = new pg.Client(p.db.url);
    await holder.connect();
    cleanUp(() => holder.end());
    await holder.query("BEGIN; LOCK TABLE _yoyo_migration");
    const waiting = () =>
      p.db.query("SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'");
    const controller = new AbortController();
    const check = failure(pending({ ...p.options, signal: controller.signal }));
    await expect.poll(waiting).toHaveLength(1);
    controller.abort();
    expect((await check).code).toBe("ABORTED");
    await expect.poll(waiting).toEqual([]);
  });
});
