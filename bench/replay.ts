import { deepStrictEqual, match } from "node:assert";
import { type EngineName, INDEXES } from "./databases.js";
import { applying, type Entrant, flagged, writeProject } from "./entrants.js";
import { measure } from "./measure.js";
import type { Goal, Row } from "./rows.js";
import { migrate, slinky } from "./tools.js";
import { chain, type Workload } from "./workloads.js";

/** The number of migrations for each 1,000 of the benchmark's size. It is the length of a real PostgreSQL history. */
const PER_THOUSAND = 434;

/** The chain, in which each migration has a rollback that drops its table. */
function reversibleChain(count: number): Workload {
  const { changes, check } = chain(count);
  return {
    changes: () => changes().map((it, n) => ({ ...it, sql: `${it.sql}-- migrate: rollback\nDROP TABLE t${n};\n` })),
    check,
  };
}

/** Replays a workload beside a new database, which must stay empty. */
function replaying(engine: EngineName, workload: Workload, label: string): Entrant {
  return {
    label,
    tool: slinky.name,
    async prepare(arena) {
      const { cwd } = writeProject(arena, slinky, workload.changes());
      return async () => {
        const database = await (await arena.engine(engine)).create();
        const command = migrate("validate", "--replay", "--database", database.url, "migrations");
        const sample = await measure(flagged(command, slinky, arena), cwd);
        match(sample.output, /^Replayed\b.*\b0 errors/m);
        deepStrictEqual(await database.column(INDEXES[engine]), []);
        return sample;
      };
    },
  };
}

/** Compares a replay with `apply` of the same migrations, and with a replay of a quarter as many. */
export function replayRows(size: number): Record<string, Row> {
  const count = Math.ceil((size * PER_THOUSAND) / 1000);
  const quarter = Math.ceil(count / 4);

  function row(engine: EngineName, name: string): Row {
    function pair(workload: Workload, what: string): (Entrant & Goal)[] {
      const applied = applying(slinky, engine, workload, `apply ${what}`);
      return [applied, { ...replaying(engine, workload, `replay ${what}`), against: applied.label, maxRatio: 4 }];
    }
    const long = `${count} with rollbacks`;
    return {
      title: `validate --replay, ${name}`,
      entrants: [
        ...pair(chain(count), `${count} without rollbacks`),
        ...pair(reversibleChain(count), long),
        // If the time is linear in the number of migrations, this ratio is a quarter or more.
        {
          ...replaying(engine, reversibleChain(quarter), `replay ${quarter} with rollbacks`),
          against: `replay ${long}`,
        },
      ],
    };
  }
  return {
    replay: row("postgres", "PostgreSQL"),
    "replay-sqlite": row("sqlite", "SQLite"),
    "replay-mysql": row("mysql", "MySQL"),
  };
}
