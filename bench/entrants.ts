import { deepStrictEqual } from "node:assert";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Database, Engine, EngineName } from "./databases.js";
import { measure, type Sample } from "./measure.js";
import { type Change, type Command, node, slinky, type Tool } from "./tools.js";
import type { Strain, Workload } from "./workloads.js";

/** What the entrants of a run share. */
export interface Arena {
  folder: string;
  engine(name: EngineName): Promise<Engine>;
  /** Flags for Node, when it runs this product. */
  nodeFlags: string[];
}

/** One line of the results. */
export interface Entrant {
  label: string;
  tool: string;
  /** Does the work that is not timed. Resolves to a function that takes one sample, and checks the database. */
  prepare(arena: Arena): Promise<() => Promise<Sample>>;
}

/** Applies a workload to a new database each time. */
export function applying(tool: Tool, engine: EngineName, workload: Workload, label = tool.name): Entrant {
  return {
    label,
    tool: tool.name,
    async prepare(arena) {
      const project = writeProject(arena, tool, workload.changes());
      return async () => {
        const database = await (await arena.engine(engine)).create();
        const sample = await measure(flagged(tool.apply(database), tool, arena), project.cwd, database.url);
        await check(database, tool, workload, project.count);
        return sample;
      };
    },
  };
}

/** Finds, on a PostgreSQL database that the same tool has migrated, that nothing is pending. */
export function idling(tool: Tool, workload: Workload, label: string): Entrant {
  return {
    label,
    tool: tool.name,
    async prepare(arena) {
      const { cwd, count } = writeProject(arena, tool, workload.changes());
      const database = await (await arena.engine("postgres")).create();
      await measure(tool.apply(database), cwd, database.url);
      return async () => {
        const sample = await measure(flagged(tool.status(database), tool, arena), cwd, database.url);
        await check(database, tool, workload, count);
        return sample;
      };
    },
  };
}

/** Applies to SQLite in memory, where nearly all the time is the product's. The peak memory includes the database. */
export function inMemory(label: string, strain: Strain): Entrant {
  return {
    label,
    tool: slinky.name,
    async prepare(arena) {
      const { cwd, count } = writeProject(arena, slinky, strain.changes());
      return async () => {
        const sample = await measure(flagged(node("bench/programs/in-memory.mjs"), slinky, arena), cwd);
        deepStrictEqual(sample.output, `${strain.rows} ${count}\n`);
        return sample;
      };
    },
  };
}

/** Times one call in a running test suite. The time is the call's own, and the other figures are the process's. */
export function forOneTest(
  call: "apply" | "freshDatabase",
  name: EngineName,
  workload: Workload,
  label: string,
): Entrant {
  return {
    label,
    tool: slinky.name,
    async prepare(arena) {
      const { cwd, count } = writeProject(arena, slinky, workload.changes());
      const engine = await arena.engine(name);
      // Templates are kept for each URL, so the first round builds one and the others find it.
      const server = await engine.create();
      return async () => {
        const databases = call === "apply" ? [await engine.create(), await engine.create()] : [server, server];
        const command = node("bench/programs/for-one-test.mjs", call, ...databases.map(({ url }) => url));
        const sample = await measure(flagged(command, slinky, arena), cwd);
        const { url, seconds } = JSON.parse(sample.output);
        await check(engine.at(url), slinky, workload, count);
        return { ...sample, seconds };
      };
    },
  };
}

export function writeProject(
  { folder }: Arena,
  tool: Tool,
  changes: readonly Change[],
): { cwd: string; count: number } {
  const cwd = mkdtempSync(join(folder, `${tool.name}-`));
  mkdirSync(join(cwd, "migrations"));
  for (const change of changes) writeFileSync(join(cwd, "migrations", `${change.id}.sql`), tool.file(change));
  return { cwd, count: changes.length };
}

export function flagged([program, ...args]: Command, tool: Tool, { nodeFlags }: Arena): Command {
  return [program, ...(tool.name === slinky.name && program === process.execPath ? nodeFlags : []), ...args];
}

async function check(database: Database, { history }: Tool, workload: Workload, count: number): Promise<void> {
  await workload.check(database);
  if (history) deepStrictEqual(await database.column(`SELECT count(*) FROM ${history}`), [String(count)]);
}
