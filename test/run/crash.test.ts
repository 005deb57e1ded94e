import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { WORDS } from "../../src/events.js";
import { apply, history, resolve, rollback } from "../../src/index.js";
import { withCleanUp } from "../support/clean-up.js";
import { ALL, cutSessions, onEngines, SERVERS, sessionsRunning } from "../support/engines.js";
import { gateAt } from "../support/gate.js";
import { mortalServer } from "../support/mortal.js";
import { project } from "../support/project.js";
import { type Random, randomFrom } from "../support/random.js";
import { relayTo } from "../support/relay.js";

/** Of the process, for each engine, on the mixed migrations. Every other kind of blow comes a third as often. */
const KILLS = Number(process.env.KILLS ?? 6);
const OTHERS = Math.ceil(KILLS / 3);
const BLOWS_PER_DATABASE = 6;

/** Each effect is a table or a row of that name. A row that was written twice shows twice. */
const EFFECTS = {
  m1: ["table_1a", "row_1b", "table_1c", "table_1d"],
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
const MIXED = {
  effects: EFFECTS,
  files: {
    "m1.sql": sql(EFFECTS.m1),
    "m2.sql": sql(EFFECTS.m2),
    "m3.sql": sql(EFFECTS.m3, "-- transactional: false\n"),
    "m4.mjs": code(EFFECTS.m4),
    "m5.sql": sql(EFFECTS.m5, "BEGIN;\n").replace("\n-- migrate", "\nCOMMIT;\n-- migrate"),
  },
  verbosity: "-vv",
  lines: 18,
  rollsBack: true,
};

/** So many plain migrations share their flushes. */
const many = Array.from({ length: 200 }, (_, n) => [
  `s${1000 + n}`,
  [n % 10 ? `row_${n}a` : `table_${n}`, `row_${n}b`],
]);
const SERIES = {
  effects: Object.fromEntries(many),
  files: Object.fromEntries(many.map(([id, effects]) => [`${id}.sql`, sql(effects)])),
  verbosity: "-v",
  lines: 200,
  rollsBack: false,
};

/** On MySQL, each migration of a long run goes in one message. These have DDL and rows in every order. */
const chained = Array.from({ length: 16 }, (_, n) => [
  `c${10 + n}`,
  [0, 1, 2].map((bit) => `${(n >> bit) % 2 ? "row" : "table"}_${n}_${bit}`),
]);
const CHAINS = {
  ...SERIES,
  effects: Object.fromEntries(chained),
  files: Object.fromEntries(chained.map(([id, effects]) => [`${id}.sql`, sql(effects)])),
  lines: 16,
};

/** Checks that the history says exactly what is in the database, and answers each doubt as a person would. */
async function audit(p, scenario, tally, serverStruck = false) {
  // A server finishes the statement that a dead client had sent.
  if (p.db.engine !== "sqlite") await expect.poll(() => sessionsRunning(p.db, "%")).toEqual([]);
  const entries = await history(p.options);
  const present = [...(await p.db.tables()), ...(await p.db.column("SELECT effect FROM ledger"))];
  for (const { id, status, progress } of entries) {
    const effects = scenario.effects[id];
    const found = present.filter((effect) => effects.includes(effect)).sort();
    const after = (done) => effects.slice(0, progress?.direction === "rollback" ? effects.length - done : done).sort();
    const tookEffect = Boolean(progress?.inDoubt) && found.length === after(progress.done + 1).length;
    const done = progress ? progress.done + Number(tookEffect) : status === "applied" ? effects.length : 0;
    expect(found, `${id} is ${status}: ${JSON.stringify(progress)}`).toEqual(after(done));
    const mayBePartial = id === "m3" || (p.db.engine === "mysql" && /^(m1|m4|c\d+)$/.test(id));
    if (!mayBePartial) expect(status).not.toBe("partial");
    if (progress) tally.partial++;
    if (!progress?.inDoubt) continue;
    expect(p.db.engine, "Only there does such a statement commit by itself").toBe("mysql");
    // Only a function has more to do after its DDL than the server can finish alone.
    if (id === "m4") tally.functionsInDoubt++;
    else {
      expect(serverStruck, `${id} is in doubt, though the server was left to finish`).toBe(true);
      tally.statementsInDoubt++;
    }
    await resolve({ ...p.options, id, done: tookEffect });
  }
  return entries.some(({ progress }) => progress?.inDoubt) ? history(p.options) : entries;
}

/**
 * Waits for a random moment: near a random statement, before the first, while the lock and the tables are made,
 * or as soon as a migration is said to be done.
 */
async function randomMoment(random: Random, run, scenario, startUp: { ms: number }) {
  const began = performance.now();
  const kind = random.below(5);
  if (kind === 0) return setTimeout(startUp.ms * (0.7 + 0.35 * random.fraction()));
  const [stream, lines] = kind === 1 ? ["stdout", 1] : ["stderr", 1 + random.below(scenario.lines)];
  const seen = () => run.output[stream].split("\n").length > lines;
  run.child.stderr.once("data", () => Object.assign(startUp, { ms: performance.now() - began }));
  await Promise.race([
    run.ended,
    new Promise((reached) => run.child[stream].on("data", () => seen() && reached(true))),
  ]);
  if (kind > 1 && random.below(3) > 0) await setTimeout(random.below(6));
}

/** One way to end a run. `strike` resolves to whether it has hit something, and the run may then fail. */
interface Blow {
  name: string;
  at: "client" | "network" | "server";
  strike(run, p, relay): boolean | Promise<boolean>;
}

const newTally = () => ({ blows: 0, partial: 0, statementsInDoubt: 0, functionsInDoubt: 0 });

async function projectFor(scenario, create, { at }: Blow) {
  const p = await project(scenario.files, create);
  await p.db.query("CREATE TABLE ledger (effect VARCHAR(20))");
  const relay = at === "network" ? await relayTo(p.db.url) : undefined;
  const start = (...command: string[]) => p.start(...command, scenario.verbosity, "--database", relay?.url ?? p.db.url);
  return { p, relay, start };
}

/** Whatever the blows have left, ordinary runs must finish it, with no warning and without waiting for a lock. */
async function finish(p, scenario, rollsBackFirst: boolean) {
  p.events.length = 0;
  if (rollsBackFirst) await rollback({ ...p.options, count: -1 });
  await apply(p.options);
  expect(p.events.filter(({ type }) => ["warning", "wait", "retry"].includes(type))).toEqual([]);
  const statuses = (await audit(p, scenario, newTally())).map(({ status }) => status);
  expect(statuses).toEqual(Object.keys(scenario.effects).map(() => "applied"));
}

/** Strikes at random moments. Only the blows that end a run count. */
async function strikeAtRandom(name: string, scenario, create, blows: number, blow: Blow) {
  const random = randomFrom(name.length + blows);
  const tally = newTally();
  const startUp = { ms: 300 };
  while (tally.blows < blows) {
    await withCleanUp(async () => {
      const { p, relay, start } = await projectFor(scenario, create, blow);
      let rollsBack = false;
      for (let turn = 0; turn < (scenario.rollsBack ? BLOWS_PER_DATABASE : 2) && tally.blows < blows; turn++) {
        const run = rollsBack ? start("rollback", "--all") : start("apply");
        await randomMoment(random, run, scenario, startUp);
        const hit = await blow.strike(run, p, relay);
        const { code, stdout, stderr } = await run.ended;
        if (code !== 0 && hit) tally.blows++;
        else expect(code, stderr).toBe(0);
        expect(stderr).not.toMatch(/^ +at /m);

        const entries = await audit(p, scenario, tally, blow.at === "server");
        const having = (wanted) => entries.flatMap(({ id, status }) => (status === wanted ? id : []));
        const said = (verb) => [...stdout.matchAll(new RegExp(`^${verb} (\\w+)`, "gm"))].map(([, id]) => id);
        expect(having("applied")).toEqual(expect.arrayContaining(said(WORDS.apply.done)));
        expect(having("unapplied")).toEqual(expect.arrayContaining(said(WORDS.rollback.done)));
        const direction = entries.find(({ progress }) => progress)?.progress.direction;
        const back = direction ? direction === "rollback" : random.below(entries.length) < having("applied").length;
        rollsBack = back && scenario.rollsBack;
        // Another run would have nothing to do.
        if (!rollsBack && having("applied").length === entries.length) break;
      }
      await finish(p, scenario, rollsBack);
    });
  }
  console.log(name, tally);
}

/** The effects at which a blow must leave a migration partial, each with what it must also leave in doubt. */
function aimsOn(engine, { at }: Blow) {
  if (engine !== "mysql") return { row_3d: {} };
  return { table_4b: { functionsInDoubt: 1 }, ...(at === "server" && { table_3c: { statementsInDoubt: 1 } }) };
}

/** Random blows may all miss the partial states. These cannot, since the database holds the run there until they land. */
async function strikeHalfWay(engine, create, blow: Blow) {
  for (const [effect, doubts] of Object.entries(aimsOn(engine, blow))) {
    await withCleanUp(async () => {
      const { p, relay, start } = await projectFor(MIXED, create, blow);
      const gate = await gateAt(p.db, effect);
      const run = start("apply");
      await expect.poll(() => run.output.stderr).toContain(make(effect));
      await gate.reached();
      expect(await blow.strike(run, p, relay)).toBe(true);
      const { code, stdout, stderr } = await run.ended;
      expect(code).not.toBe(0);
      expect(stdout).toContain("Applied m2");
      expect(stderr).not.toMatch(/^ +at /m);
      await gate.open();

      const tally = newTally();
      await audit(p, MIXED, tally, blow.at === "server");
      expect(tally, effect).toEqual({ ...newTally(), partial: 1, ...doubts });
      await finish(p, MIXED, false);
    });
  }
}

const KILL: Blow = {
  name: "kills",
  at: "client",
  async strike(run) {
    run.child.kill("SIGKILL");
    return (await run.ended).signal !== null;
  },
};
const CUT: Blow = { name: "cuts", at: "network", strike: (_run, _p, relay) => relay.cut() };
const END_SESSION: Blow = {
  name: "ended sessions",
  at: "server",
  strike: async (_run, p) => (await cutSessions(p.db)) > 0,
};
const killOf = (server): Blow => ({
  name: "server kills",
  at: "server",
  async strike(run) {
    const restart = await server.crash();
    await run.ended;
    await restart();
    return true;
  },
});

async function endure(engine, create, blow: Blow) {
  await strikeHalfWay(engine, create, blow);
  for (const [name, scenario] of Object.entries(engine === "mysql" ? { MIXED, CHAINS } : { MIXED, SERIES })) {
    const blows = blow === KILL && scenario === MIXED ? KILLS : OTHERS;
    await strikeAtRandom(`${engine} ${name} ${blow.name}`, scenario, create, blows, blow);
  }
}

const PATIENT = { timeout: 240_000 + KILLS * 30_000 };

onEngines(ALL, (create, engine) => {
  test("after a kill, the history matches the database", PATIENT, () => endure(engine, create, KILL));
});

onEngines(SERVERS, (create, engine) => {
  test("so it does after a cut connection", PATIENT, () => endure(engine, create, CUT));

  test("so it does after the server ends the session", PATIENT, () => endure(engine, create, END_SESSION));

  test.runIf(process.platform === "linux")("so it does after the server is killed", PATIENT, async () => {
    const server = await mortalServer(engine);
    await endure(engine, server.create, killOf(server));
  });
});
