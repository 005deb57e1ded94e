import { deepStrictEqual } from "node:assert";
import type { Database } from "./databases.js";
import { type Arena, type Entrant, flagged, writeProject } from "./entrants.js";
import { measure } from "./measure.js";
import type { Row } from "./rows.js";
import { type Change, slinky } from "./tools.js";

const CHECKED_MIGRATIONS = 30;
const APPLIED_MIGRATIONS = 3;
const TENANTS_PER_QUERY = 100;
const ALL_TENANTS = ["--schemas", "tenant_*"];
/** Starts `$0` copies of a command at once, and fails if any of them does. */
const TOGETHER = `for i in $(seq "$0"); do "$@" & all="$all $!"; done
  code=0; for one in $all; do wait "$one" || code=1; done; exit $code`;

/** Defines the comparisons on a fleet of PostgreSQL schemas, which has one tenant for every five of `size`. */
export function fleetRows(size: number): Record<string, Row> {
  const tenants = Math.ceil(size / 5);
  // Both checks read the same database, so that they meet the same catalogue.
  let migrated: Promise<{ cwd: string; fleet: Fleet }> | undefined;
  async function migrate(arena: Arena): Promise<{ cwd: string; fleet: Fleet }> {
    const { cwd } = writeProject(arena, slinky, changes(CHECKED_MIGRATIONS));
    const fleet = await createFleet(arena, tenants, 2);
    await measure([...slinky.apply(fleet.asTenants), ...ALL_TENANTS, "--jobs", "2"], cwd);
    return { cwd, fleet };
  }

  function checking(label: string, flags: string[]): Entrant {
    return {
      label,
      tool: slinky.name,
      async prepare(arena) {
        migrated ??= migrate(arena);
        const { cwd, fleet } = await migrated;
        return async () => {
          const sample = await measure(flagged([...slinky.status(fleet.asTenants), ...flags], slinky, arena), cwd);
          deepStrictEqual(sample.output, "Up to date.\n");
          await fleet.check(CHECKED_MIGRATIONS);
          return sample;
        };
      },
    };
  }

  function applying(label: string, processes: number): Entrant {
    return {
      label,
      tool: slinky.name,
      async prepare(arena) {
        const { cwd } = writeProject(arena, slinky, changes(APPLIED_MIGRATIONS));
        return async () => {
          const fleet = await createFleet(arena, tenants, processes);
          const apply = flagged([...slinky.apply(fleet.asTenants), ...ALL_TENANTS], slinky, arena);
          const sample = await measure(["sh", "-c", TOGETHER, String(processes), ...apply], cwd);
          await fleet.check(APPLIED_MIGRATIONS);
          return sample;
        };
      },
    };
  }

  const [oneSchema, oneProcess] = [checking("1 schema", ["--schema", "tenant_1"]), applying("1 process", 1)];
  return {
    "fleet-check": {
      title: `history --check of a fleet, ${CHECKED_MIGRATIONS} migrations in each schema, PostgreSQL`,
      entrants: [oneSchema, { ...checking(`${tenants} schemas`, ALL_TENANTS), against: oneSchema.label, maxRatio: 4 }],
    },
    "fleet-apply": {
      title: `apply ${APPLIED_MIGRATIONS} to each of ${tenants} schemas, PostgreSQL`,
      entrants: [oneProcess, { ...applying("3 processes at once", 3), against: oneProcess.label, maxRatio: 1 }],
    },
  };
}

/** The first migration makes a table. Each one adds a row that names the schema in which it ran. */
function changes(count: number): Change[] {
  const idOf = (n: number): string => `${1000 + n}_change`;
  return Array.from({ length: count }, (_, n) => ({
    id: idOf(n),
    depends: n === 0 ? [] : [idOf(n - 1)],
    sql: `${n === 0 ? "CREATE TABLE t (n INT, home TEXT);\n" : ""}INSERT INTO t VALUES (${n}, current_schema());\n`,
  }));
}

interface Fleet {
  /** The database, as the role that owns the tenants' schemas reaches it. */
  asTenants: Database;
  /** Throws unless each tenant has run and recorded each of `count` migrations exactly once, and is not locked. */
  check(count: number): Promise<void>;
}

/** The server refuses the tenants' role more than `connections`, so a job that opened a second one would fail. */
async function createFleet(arena: Arena, tenants: number, connections: number): Promise<Fleet> {
  const engine = await arena.engine("postgres");
  const { url, column } = await engine.create();
  const address = new URL(url);
  const role = address.pathname.slice(1);
  const names = Array.from({ length: tenants }, (_, index) => `tenant_${index + 1}`);
  await column(`CREATE ROLE ${role} LOGIN PASSWORD '${address.password}' CONNECTION LIMIT ${connections}`);
  await column(`DO $$ BEGIN ${names.map((name) => `CREATE SCHEMA ${name} AUTHORIZATION ${role};`).join(" ")} END $$`);
  address.username = role;
  const counts = (name: string): string =>
    `SELECT concat_ws(' ', count(*), count(DISTINCT n) FILTER (WHERE home = '${name}'),
       (SELECT count(*) FROM ${name}.${slinky.history}), (SELECT count(*) FROM ${name}._migrate_lock)) FROM ${name}.t`;
  return {
    asTenants: engine.at(address.href),
    async check(count) {
      for (let from = 0; from < tenants; from += TENANTS_PER_QUERY) {
        const some = names.slice(from, from + TENANTS_PER_QUERY);
        const expected = some.map(() => `${count} ${count} ${count} 0`);
        deepStrictEqual(await column(some.map(counts).join(" UNION ALL ")), expected);
      }
    },
  };
}
