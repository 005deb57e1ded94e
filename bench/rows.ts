import type { EngineName } from "./databases.js";
import { applying, type Entrant, forOneTest, idling, inMemory } from "./entrants.js";
import {
  bare,
  dbmate,
  dbmateThroughNpm,
  nodePgMigrate,
  psql,
  slinky,
  slinkyFirstStart,
  slinkyLibrary,
  type Tool,
  yoyo,
} from "./tools.js";
import { chain, GRAPHS, inserts, megabytesOfInserts, megabytesOnOneLine, ONLY_FILE } from "./workloads.js";

/** One comparison. */
export interface Row {
  title: string;
  entrants: (Entrant & Goal)[];
  /** What the ratios compare. Default: "seconds". */
  by?: "seconds" | "cpuSeconds";
}

export interface Goal {
  /** The label of the entrant that this one's time is divided by. */
  against?: string;
  maxRatio?: number;
  underMegabytes?: number;
}

/** The rows that are run unless others are asked for. */
export const USUAL_ROWS = [
  "few-sqlite",
  "few-postgres",
  "few-mysql",
  "sqlite",
  "postgres",
  "mysql",
  "check",
  "growth",
  "inserts",
  "fresh",
  "fleet-check",
  "fleet-apply",
  "replay",
];

const written = (count: number): string => count.toLocaleString("en");

/** Defines the comparisons. `size` is the number of migrations, and every other input grows with it. */
export function rowsFor(size: number): Record<string, Row> {
  const workload = chain(size);

  function apply(engine: EngineName, name: string, maxRatio: number, others: Tool[]): Row {
    const entrant = (tool: Tool): Entrant & Goal => ({ ...applying(tool, engine, workload), against: dbmate.name });
    return {
      title: `apply ${written(size)}, ${name}`,
      entrants: [{ ...entrant(slinky), maxRatio }, ...[dbmate, ...others].map(entrant)],
    };
  }

  /** Most projects have a few dozen migrations, and a TypeScript project starts dbmate through its npm command. */
  function applyFew(engine: EngineName, name: string, maxRatio: number): Row {
    const count = Math.ceil(size * 0.03);
    const against = "dbmate, through its npm command";
    const entrant = (tool: Tool, label?: string): Entrant & Goal => ({
      ...applying(tool, engine, chain(count), label),
      against,
    });
    return {
      title: `apply ${written(count)}, ${name}`,
      entrants: [
        { ...entrant(slinky), maxRatio },
        entrant(slinkyFirstStart, "slinky, at its first start"),
        entrant(slinkyLibrary, "slinky apply()"),
        entrant(dbmateThroughNpm, against),
        entrant(bare),
      ],
    };
  }

  /** An input, and one ten times as large. */
  function tenfold(amount: number, entrant: (amount: number) => Entrant, goal: Goal): (Entrant & Goal)[] {
    const small = entrant(amount);
    return [small, { ...entrant(amount * 10), against: small.label, ...goal }];
  }

  const perTest = Math.ceil(size * 0.4);
  function copyAgainstApply(engine: EngineName, name: string): (Entrant & Goal)[] {
    const applied = forOneTest("apply", engine, chain(perTest), `apply(), ${name}`);
    const copied = forOneTest("freshDatabase", engine, chain(perTest), `freshDatabase(), ${name}`);
    return [applied, { ...copied, against: applied.label, maxRatio: 0.2 }];
  }

  const linear = { maxRatio: 12, underMegabytes: 200 };
  const status = "dbmate status, through its npm command";
  const manyInserts = inserts(size * 100);
  return {
    "few-sqlite": applyFew("sqlite", "SQLite", 1.1),
    "few-postgres": applyFew("postgres", "PostgreSQL", 1.1),
    "few-mysql": applyFew("mysql", "MySQL", 1.5),
    sqlite: apply("sqlite", "SQLite", 0.55, [yoyo, bare]),
    postgres: apply("postgres", "PostgreSQL", 0.8, [nodePgMigrate, yoyo, bare]),
    mysql: apply("mysql", "MySQL", 1.2, [yoyo, bare]),
    check: {
      title: `nothing to do, ${written(size)} applied, PostgreSQL`,
      entrants: [
        { ...idling(slinky, workload, "slinky history --check"), maxRatio: 1.3 },
        idling(slinkyLibrary, workload, "slinky apply()"),
        idling(dbmateThroughNpm, workload, status),
        idling(nodePgMigrate, workload, "node-pg-migrate up"),
        idling(yoyo, workload, "yoyo list"),
        idling(bare, workload, bare.name),
      ].map((entrant) => ({ ...entrant, against: status })),
    },
    growth: {
      title: `${written(size * 10)} against ${written(size)} migrations through apply(), PostgreSQL, by our own processor time`,
      by: "cpuSeconds",
      entrants: tenfold(size, (count) => applying(slinkyLibrary, "postgres", chain(count), written(count)), linear),
    },
    inserts: {
      title: `one file of ${written(size * 100)} INSERTs, PostgreSQL`,
      entrants: [
        { ...applying(slinky, "postgres", manyInserts), against: "psql", maxRatio: 1 },
        { ...applying(psql(ONLY_FILE), "postgres", manyInserts), against: "psql" },
      ],
    },
    fresh: {
      title: `a database for one test, ${written(perTest)} migrations`,
      entrants: [...copyAgainstApply("sqlite", "SQLite"), ...copyAgainstApply("postgres", "PostgreSQL")],
    },
    graphs: {
      title: "growth with the graph, SQLite in memory",
      entrants: Object.entries(GRAPHS).flatMap(([shape, graph]) =>
        tenfold(size, (count) => inMemory(`${written(count)} migrations ${shape}`, graph(count)), linear),
      ),
    },
    files: {
      title: "growth with a file, SQLite in memory",
      entrants: [
        ...tenfold(size / 50, (mb) => inMemory(`${written(mb)} MB of INSERTs`, megabytesOfInserts(mb)), {}),
        ...tenfold(size / 500, (mb) => inMemory(`${written(mb)} MB on one line`, megabytesOnOneLine(mb)), {}),
      ],
    },
  };
}
