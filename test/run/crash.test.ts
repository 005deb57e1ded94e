import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { history, resolve } from "../../src/index.js";
import { withCleanUp } from "../support/clean-up.js";
import { ALL, cutSessions, onEngines, sessionsRunning } from "../support/engines.js";
import { project } from "../support/project.js";
import { type Random, randomFrom } from "../support/random.js";

/** For each engine. Servers also get a third as many cut connections. */
const KILLS = Number(process.env.KILLS ?? 18);
const BLOWS_PER_DATABASE = 6;

/** Each effect is a table or a row of that name. A row that was written twice shows twice. */
const EFFECTS = {
  m1: ["table_1a", "row_1b", "table_1c"],
  m2: ["row_2a", "row_2b", "row_2c"],
  m3: ["table_3a", "row_3b", "table_3c", "row_3d"],
  m4: ["row_4a", "table_4b"],
  m5: ["row_5a", "row_5b"],
};
const make = (effect) =>
  effect.startsWith("row") ? `INSERT INTO ledger VALUES ('${effect}')` : `CREATE TABLE ${effect} (i INT)`;
const undo = (effect) =>
  effect.startsWith("row") ? `DELETE FROM ledger WHERE effect = '${effect}'` : `DROP TABLE ${effect}`;
const sql = (effects, header = "") =>
  `${header}${effects.map(make).join(";\n")};\n-- migrate: rollback\n${effects.toReversed().map(undo).join(";\n")};`;
const call = (text) => `(db) => db.query(${JSON.stringify(text)})`;
const code = (effects) =>
  `export const steps = [${effects.map((it) => `{ apply: ${call(make(it))}, rollback: ${call(undo(it))} }`)}];`;
const FILES = {
  "m1.sql": sql(EFFECTS.m1),
  "m2.sql": sql(EFFECTS.m2),
  "m3.sql": sql(EFFECTS.m3, "-- transactional: false\n"),
  "m4.mjs": code(EFFECTS.m4),
  "m5.sql": sql(EFFECTS.m5, "BEGIN;\n").replace("\n-- migrate", "\nCOMMIT;\n-- migrate"),
};

/** Checks that the history says exactly what is in the database, and answers each doubt as a person would. */
async function audit(p, tally) {
  // A server finishes the statement that a dead client had sent.
  if (p.db.engine !== "sqlite") await expect.poll(() => sessionsRunning(p.db, "%")).toEqual([]);
  const entries = await history(p.options);
  const present = [...(await p.db.tables()), ...(await p.db.column("SELECT effect FROM ledger"))];
  for (const { id, status, progress } of entries) {
    const effects = EFFECTS[id];
    const found = present.filter((effect) => effects.includes(effect)).sort();
    const after = (done) => effects.slice(0, progress?.direction === "rollback" ? effects.length - done : done).sort();
    const tookEffect = Boolean(progress?.inDoubt) && found.length === after(progress.done + 1).length;
    const done = progress ? progress.done + Number(tookEffect) : status === "applied" ? effects.length : 0;
    expect(found, `${id} is ${status}: ${JSON.stringify(progress)}`).toEqual(after(done));
    const mayBePartial = id === "m3" || (p.db.engine === "mysql" && (id === "m1" || id === "m4"));
    if (!mayBePartial) expect(status).not.toBe("partial");
    if (progress) tally.partial++;
    if (!progress?.inDoubt) continue;
    expect(p.db.engine, "Only there does such a statement commit by itself").toBe("mysql");
    tally.inDoubt++;
    await resolve({ ...p.options, id, done: tookEffect });
  }
  return history(p.options);
}

/** Waits for a random moment: near a random statement, or before the first, while the lock and the tables are made. */
async function randomMoment(random: Random, run, startUp: { ms: number }) {
  const began = performance.now();
  if (random.below(4) === 0) return setTimeout(startUp.ms * (0.7 + 0.35 * random.fraction()));
  const lines = 1 + random.below(18);
  const seen = () => run.output.stderr.split("\n").length > lines;
  run.child.stderr.once("data", () => Object.assign(startUp, { ms: performance.now() - began }));
  await Promise.race([run.ended, new Promise((reached) => run.child.stderr.on("data", () => seen() && reached(true)))]);
  if (random.below(3) > 0) await setTimeout(random.below(6));
}

onEngines(ALL, (create, engine) => {
  test("after a kill or a cut connection at any moment, the history matches the database", {
    timeout: KILLS * 15_000,
  }, async () => {
    const random = randomFrom(3);
    const tally = { kills: 0, cuts: 0, partial: 0, inDoubt: 0 };
    const cuts = engine === "sqlite" ? 0 : Math.ceil(KILLS / 3);
    const startUp = { ms: 300 };
    while (tally.kills < KILLS || tally.cuts < cuts) {
      await withCleanUp(async () => {
        const p = await project(FILES, create);
        await p.db.query("CREATE TABLE ledger (effect VARCHAR(20))");
        let command = ["apply"];
        for (let blow = 0; blow < BLOWS_PER_DATABASE && (tally.kills < KILLS || tally.cuts < cuts); blow++) {
          const cutting = tally.cuts * KILLS < tally.kills * cuts;
          const run = p.start(...command, "-vv");
          await randomMoment(random, run, startUp);
          const hit = cutting ? (await cutSessions(p.db)) > 0 : run.child.kill("SIGKILL");
          const { code, signal, stderr } = await run.ended;
          if (signal) tally.kills++;
          else if (code !== 0 && cutting && hit) tally.cuts++;
          else expect(code, stderr).toBe(0);
          expect(stderr).not.toMatch(/^ +at /m);

          const entries = await audit(p, tally);
          const count = (wanted) => entries.filter(({ status }) => status === wanted).length;
          const direction = entries.find(({ progress }) => progress)?.progress.direction;
          const back = direction ? direction === "rollback" : random.below(entries.length) < count("applied");
          command = back ? ["rollback", "--all"] : ["apply"];
        }
        for (const last of [command, ["apply"]]) expect(await p.cli(...last)).toMatchObject({ code: 0, stderr: "" });
        expect((await audit(p, tally)).map(({ status }) => status)).toEqual(Array(5).fill("applied"));
      });
    }
    console.log(engine, tally);
  });
});
