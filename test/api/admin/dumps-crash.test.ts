import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { RESTORE_MARKER } from "../../../src/engine/restore-marker.js";
import { apply, dump, history, restore } from "../../../src/index.js";
import { ALL, available, cutSessions, onEngines, SERVERS, sessionsRunning } from "../../support/engines.js";
import { mortalServer } from "../../support/mortal.js";
import { failure, project } from "../../support/project.js";
import { randomFrom } from "../../support/random.js";
import { fillAtRandom } from "../../support/random-database.js";
import { sideDatabases, wholeContents } from "../../support/whole-contents.js";

/** For each engine. Cut connections come half as often, and kills of the server a quarter as often. */
const KILLS = Number(process.env.RESTORE_KILLS ?? 4);
const PATIENT = { timeout: 180_000 + KILLS * 30_000 };

/** A database that is restored back and forth between two dumps. */
async function twoStates(create) {
  const p = await project({}, create);
  const states = [];
  for (const [index, db] of [await create(), p.db].entries()) {
    await fillAtRandom(randomFrom(index), db, true);
    if (db.engine === "sqlite") await db.query("CREATE TABLE bulk AS SELECT zeroblob(2000000) AS b");
    const file = join(p.root, `dump${index}`);
    await dump({ ...p.options, database: db.url, file });
    states.push({ file, contents: await wholeContents(db) });
  }
  return { p, states };
}

/** Resolves as soon as the restore is changing the database itself, which on MySQL is a small part of its time. */
async function whileExchanging({ db }, run) {
  const marker = `SHOW TABLES LIKE '${RESTORE_MARKER}'`;
  const isBusy = async () =>
    (await (db.engine === "mysql" ? db.column(marker) : sessionsRunning(db, "CREATE %"))).length > 0;
  while (run.child.exitCode === null && !(await isBusy())) await setTimeout(1);
}

async function endure(name, create, blows, strike) {
  const random = randomFrom(name.length);
  const { p, states } = await twoStates(create);
  const tally = { blows: 0, old: 0, new: 0, unfinished: 0 };
  const began = performance.now();
  expect(await p.cli("restore", "--force", states[1].file)).toMatchObject({ code: 0, stderr: "" });
  let wholeMs = performance.now() - began;
  while (tally.blows < blows) {
    const [wanted, old] = states;
    const run = p.start("restore", "--force", wanted.file);
    if (p.db.engine !== "sqlite" && tally.blows % 2 === 0)
      await whileExchanging(p, run).then(() => setTimeout(random.below(25)));
    else await Promise.race([run.ended, setTimeout(wholeMs * (0.5 + 0.5 * random.fraction()))]);
    const wasRunning = run.child.exitCode === null;
    const hit = await strike(run, p);
    const { code, stderr } = await run.ended;
    expect(stderr).not.toMatch(/^ +at /m);
    if (hit) tally.blows++;
    // A blow also misses a command that has not connected yet. Striking ever earlier would then never hit.
    else wholeMs *= wasRunning ? 1.1 : 0.9;
    // A server finishes what a dead client had sent.
    if (p.db.engine !== "sqlite") await expect.poll(() => sessionsRunning(p.db, "%"), { timeout: 30_000 }).toEqual([]);

    if ((await p.db.allTables()).includes(RESTORE_MARKER)) {
      expect([p.db.engine, code === 0]).toEqual(["mysql", false]);
      for (const command of [history, apply, (options) => dump({ ...options, file: "never" })])
        expect((await failure(command(p.options))).code).toBe("UNFINISHED_RESTORE");
      await restore({ ...p.options, file: wanted.file, force: true });
      expect(await wholeContents(p.db)).toBe(wanted.contents);
      tally.unfinished++;
      states.reverse();
      continue;
    }
    const found = await wholeContents(p.db);
    const claimsOld = /as it was|Nothing was changed/.test(stderr);
    const isOld = claimsOld || (code !== 0 && found === old.contents);
    expect(found, stderr).toBe((isOld ? old : wanted).contents);
    if (hit) tally[isOld ? "old" : "new"]++;
    if (!isOld) states.reverse();
  }
  await restore({ ...p.options, file: states[0].file, force: true });
  expect(await wholeContents(p.db)).toBe(states[0].contents);
  if (p.db.engine === "mysql") expect(await sideDatabases(p.db)).toEqual([]);
  console.log(name, tally);
}

describe.skipIf(!available.pgDump)("a restore", () => {
  onEngines(ALL, (create, engine) => {
    test("leaves the old or the new database when it is killed", PATIENT, () =>
      endure(`${engine} restore kills`, create, KILLS, async (run) => {
        run.child.kill("SIGKILL");
        return (await run.ended).signal !== null;
      }),
    );

    test("takes turns with another one", PATIENT, async () => {
      const { p, states } = await twoStates(create);
      const runs = await Promise.all(states.map(({ file }) => p.cli("restore", "--force", file)));
      expect(runs).toMatchObject([{ code: 0 }, { code: 0 }]);
      expect(states.map(({ contents }) => contents).includes(await wholeContents(p.db))).toBe(true);
    });
  });

  // The random blows may all land before the first change or after the last. For MySQL, see dumps-mysql.test.ts.
  onEngines(["postgres"], (create) => {
    test("leaves the old database when it is killed after replacing every table", async () => {
      const p = await project({}, create);
      const file = join(p.root, "dump");
      await p.db.query("CREATE TABLE from_dump AS SELECT 1 AS i");
      await dump({ ...p.options, file });
      const pause = "SELECT pg_sleep(600) FROM public.from_dump;\n$&";
      writeFileSync(file, readFileSync(file, "utf8").replace("--\n-- PostgreSQL database dump complete", pause));
      await p.db.query("ALTER TABLE from_dump RENAME TO kept");
      const before = await wholeContents(p.db);

      const run = p.start("restore", "--force", file);
      await expect.poll(() => sessionsRunning(p.db, "%pg_sleep%")).toHaveLength(1);
      run.child.kill("SIGKILL");
      await cutSessions(p.db);
      expect((await run.ended).signal).toBe("SIGKILL");
      expect(await wholeContents(p.db)).toBe(before);
    });
  });

  onEngines(SERVERS, (create, engine) => {
    test("does so too when its connections are cut", PATIENT, () =>
      endure(`${engine} restore cuts`, create, KILLS / 2, async (_, p) => (await cutSessions(p.db)) > 0),
    );

    test.runIf(process.platform === "linux")(
      "or is finished by the next one when the server is killed",
      PATIENT,
      async () => {
        const server = await mortalServer(engine);
        await endure(`${engine} restore server kills`, server.create, KILLS / 4, async (run) => {
          const isRunning = run.child.exitCode === null;
          const restart = await server.crash();
          await run.ended;
          await restart();
          return isRunning;
        });
      },
    );
  });
});
