import { existsSync, mkdtempSync, rmSync, statfsSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { Servers } from "../test/support/servers.js";
import { type Engine, type EngineName, startEngine } from "./databases.js";
import type { Arena } from "./entrants.js";
import { fleetRows } from "./fleet.js";
import type { Sample } from "./measure.js";
import { replayRows } from "./replay.js";
import { report } from "./report.js";
import { type Row, rowsFor, USUAL_ROWS } from "./rows.js";

const TMPFS = 0x01021994;
const SIZE = 1000;

function positive(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number above 0.");
}

const everyRow = (size: number): Record<string, Row> => ({ ...rowsFor(size), ...fleetRows(size), ...replayRows(size) });
const all = everyRow(SIZE);
const toolNames = [...new Set(Object.values(all).flatMap(({ entrants }) => entrants.map(({ tool }) => tool)))];
const program = new Command("npm run bench --")
  .addOption(new Option("--rows <names...>", "what to compare").choices(Object.keys(all)).default(USUAL_ROWS))
  .addOption(new Option("--tools <names...>", "whom to time").choices(toolNames).default(toolNames, "all"))
  .option("--rounds <n>", "how many times each is timed", positive, 5)
  .option("--size <n>", "the number of migrations; the other inputs grow with it", positive, SIZE)
  .option("--profile <folder>", "write a CPU profile of each run of slinky there, which slows it");
const flags = program
  .parse()
  .opts<{ rows: string[]; tools: string[]; rounds: number; size: number; profile?: string }>();

/** The entrants take turns, and a different one starts each round, so that a change in the machine's load hits all. */
async function run({ entrants }: Row, arena: Arena): Promise<Map<string, Sample[]>> {
  const turns = [];
  for (const { label, prepare } of entrants) turns.push({ label, take: await prepare(arena) });
  const samples = new Map<string, Sample[]>();
  for (let round = 0; round < flags.rounds; round++) {
    const first = round % turns.length;
    for (const { label, take } of [...turns.slice(first), ...turns.slice(0, first)]) {
      const sample = await take();
      samples.set(label, [...(samples.get(label) ?? []), sample]);
      console.error(`  round ${round + 1}, ${label}: ${sample.seconds.toFixed(3)} s`);
    }
  }
  return samples;
}

if (!existsSync("/usr/bin/time")) program.error("Peak memory is measured by GNU time. Run: apt-get install time");
const folder = mkdtempSync(join(tmpdir(), "slinky-bench-"));
if (statfsSync(folder).type === TMPFS) console.log(`${tmpdir()} is in memory, so a flush is free. Set TMPDIR.\n`);
const servers = new Servers(folder, { durable: true });
const engines = new Map<EngineName, Engine>();
const arena: Arena = {
  folder,
  nodeFlags: flags.profile ? ["--cpu-prof", `--cpu-prof-dir=${resolve(flags.profile)}`] : [],
  async engine(name) {
    const engine = engines.get(name) ?? (await startEngine(name, servers, folder));
    engines.set(name, engine);
    return engine;
  },
};

async function cleanUp(): Promise<void> {
  await servers.stop();
  rmSync(folder, { recursive: true, force: true });
}

for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => cleanUp().finally(() => process.exit(1)));
try {
  const machine = `${cpus().length} × ${cpus()[0]?.model}, load ${loadavg()[0]?.toFixed(1)}`;
  console.log(`Node ${process.versions.node} on ${machine}. Rounds: ${flags.rounds}.\n`);
  for (const [name, whole] of Object.entries(everyRow(flags.size))) {
    const row = { ...whole, entrants: whole.entrants.filter(({ tool }) => flags.tools.includes(tool)) };
    if (flags.rows.includes(name) && row.entrants.length > 0) console.log(report(row, await run(row, arena)));
  }
  for (const { description } of engines.values()) console.log(`- ${description}`);
} finally {
  await cleanUp();
}
