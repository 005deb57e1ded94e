import postgres3 from "postgres3";
import { expect, test } from "vitest";
import { apply, history, pending, pendingByTarget, rollback } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { available, createDatabase, onEngines, SERVERS } from "../../support/engines.js";
import { pgClient, pgPool, postgresPool } from "../../support/postgres-handles.js";
import { idsOf, project } from "../../support/project.js";
import { relayTo } from "../../support/relay.js";
import { rolePrefix } from "../../support/roles.js";
import { PASSWORD } from "../../support/servers.js";

const FILES = {
  "1_a.sql": "SELECT 1;",
  "2_b.sql": "SELECT 2;",
  "3_view.sql": "-- repeatable: true\nSELECT 3;",
};
const IDS = ["1_a", "2_b", "3_view"];

/** What is done to a migrated tenant, with `@` for its quoted name. The first two stay as they are. */
const DAMAGE: Record<string, string[]> = {
  first: [],
  "o'dd \"`\\; é": [],
  behind: ["DELETE FROM @._yoyo_migration WHERE migration_id = '2_b'"],
  changed: ["UPDATE @._migrate_applied SET checksum = 'sha256:00'"],
  partial: [
    `INSERT INTO @._migrate_progress SELECT '_yoyo_migration', migration_hash, migration_id, 'rollback', 2, 1, 'x',
       NULL, NULL, NULL, 0, 1, 1 FROM @._yoyo_migration WHERE migration_id = '2_b'`,
  ],
  newer: ["UPDATE @._migrate_version SET version = 99"],
  yoyo: ["DROP TABLE @._migrate_version, @._migrate_applied, @._migrate_progress, @._migrate_lock"],
  yoyo1: [
    "DROP TABLE @._yoyo_migration, @._yoyo_version",
    "CREATE TABLE @._yoyo_migration (id VARCHAR(255), ctime TIMESTAMP)",
    "INSERT INTO @._yoyo_migration VALUES ('1_a', '2020-01-02 03:04:05')",
  ],
  broken: ["ALTER TABLE @._migrate_applied DROP COLUMN ordinal"],
  dbmate: [
    "DROP TABLE @._yoyo_migration, @._yoyo_log",
    "CREATE TABLE @.schema_migrations (version VARCHAR(128) PRIMARY KEY)",
    "INSERT INTO @.schema_migrations VALUES ('1')",
  ],
  last: [],
};

/** A project with a migrated tenant for each entry of `damage`. */
async function tenants(create, damage: Record<string, string[]>) {
  const p = await project(FILES, create);
  const isMysql = p.db.engine === "mysql";
  const mark = isMysql ? "`" : '"';
  const nameOf = (key: string) => `${p.db.name}_${key}`;
  const quoted = (key: string) => mark + nameOf(key).replaceAll(mark, mark + mark) + mark;
  async function add(key: string) {
    await p.db.query(`CREATE SCHEMA ${quoted(key)}`);
    if (isMysql) cleanUp(() => p.db.query(`DROP SCHEMA ${quoted(key)}`));
    return nameOf(key);
  }
  const schemas: string[] = [];
  for (const key of Object.keys(damage)) schemas.push(await add(key));
  await apply({ ...p.options, schemas, jobs: 2 });
  for (const [key, statements] of Object.entries(damage))
    for (const sql of statements) await p.db.query(sql.replaceAll("@", () => quoted(key)));
  return { ...p, schemas, nameOf, quoted, add };
}

const healthy = (count: number) => Object.fromEntries(Array.from({ length: count }, (_, index) => [index, []]));
const targetsOf = (call) => call.catch((error) => error).then(({ targets }) => targets);

const READS = {
  history: [history, history],
  pending: [pendingByTarget, pending],
  dryRun: [
    (options) => apply({ ...options, dryRun: true }),
    async (options) => (await apply({ ...options, dryRun: true })).migrations,
  ],
};

/** Checks that each tenant gets from the fleet what it gets from a call of its own, and resolves to the fleet's answers. */
async function expectAsAlone(p, options, [onFleet, onOne] = READS.history) {
  const targets = await targetsOf(onFleet({ cwd: p.root, ...options, schemas: p.schemas }));
  const alone = [];
  for (const schema of p.schemas) {
    const warnings: string[] = [];
    const onEvent = ({ type, message }) => type === "warning" && warnings.push(message);
    const database = () => (options.database ?? p.db.url).replace(/\w+$/, encodeURIComponent(schema));
    const target = p.db.engine === "mysql" ? { database: database() } : { schema };
    const answer = await onOne({ cwd: p.root, ...options, ...target, onEvent }).then(
      (migrations) => ({ migrations }),
      ({ code, message }) => ({ migrations: [], code, message }),
    );
    alone.push({ schema, warnings, ...answer });
  }
  expect(
    targets.map(({ schema, warnings, migrations, error }) => {
      return { schema, warnings, migrations, code: error?.code, message: error?.message };
    }),
  ).toEqual(alone);
  return targets;
}

const summary = ({ error, migrations, warnings }) => error?.code ?? `${migrations}${"!".repeat(warnings.length)}`;

onEngines(SERVERS, (create, engine) => {
  test("every kind of history reads in a fleet as it does alone", async () => {
    const p = await tenants(create, DAMAGE);
    p.schemas.splice(3, 0, await p.add("empty"), p.nameOf("absent"));
    await expectAsAlone(p, {});
    await expectAsAlone(p, {}, READS.dryRun);
    const absent = engine === "mysql" ? "CONNECTION_FAILED" : `${IDS}`;
    expect((await expectAsAlone(p, {}, READS.pending)).map(summary)).toEqual([
      ...["", "", "2_b", `${IDS}`, absent, "3_view", "2_b", "NEWER_FORMAT", "3_view", "2_b,3_view"],
      ...["DATABASE_ERROR", `${IDS}!`, ""],
    ]);
  });

  test("tenants with nothing to do share a connection, and one with work among them is migrated", async () => {
    const p = await tenants(create, healthy(5));
    const relay = await relayTo(p.db.url);
    const fleet = { cwd: p.root, database: relay.url, schemas: p.nameOf("*") };
    const zone = engine === "mysql" ? "SET time_zone = '+01:00'" : "SET TIME ZONE 'UTC'";
    expect(await pending({ ...fleet, onConnect: zone })).toEqual([]);
    expect((await history(fleet)).targets.map(idsOf)).toEqual(Array(5).fill(IDS));
    expect((await apply(fleet)).targets.flatMap(idsOf)).toEqual([]);
    expect(relay.opened()).toBe(3);
    await rollback({ ...fleet, schemas: [p.schemas[3]] });
    expect((await apply(fleet)).targets.map(idsOf)).toEqual([[], [], [], ["2_b"], []]);
  });

  test("a tenant whose history is locked holds up no tenant before it, and is waited for", async () => {
    const p = await tenants(create, healthy(3));
    const other = await p.db.session();
    const table = `${p.quoted("2")}._yoyo_migration`;
    await other(engine === "mysql" ? `LOCK TABLES ${table} WRITE` : `BEGIN; LOCK TABLE ${table}`);
    const ended: string[] = [];
    const onEvent = ({ type, target }) => type === "target" && ended.push(target);
    const checking = pending({ cwd: p.root, schemas: p.schemas, onEvent });
    try {
      await expect.poll(() => ended).toEqual(p.schemas.slice(0, 2));
    } finally {
      await other(engine === "mysql" ? "UNLOCK TABLES" : "ROLLBACK");
    }
    expect(await checking).toEqual([]);
  });

  test("a lost connection fails no tenant that a new one can read", async () => {
    const p = await tenants(create, healthy(2));
    const { url, cut } = await relayTo(p.db.url);
    let hit = false;
    const onEvent = () => {
      hit ||= cut();
    };
    const { targets } = await history({ cwd: p.root, database: url, schemas: p.schemas, onEvent });
    expect([hit, targets.map(idsOf)]).toEqual([true, Array(2).fill(IDS)]);
  });
});

onEngines(["postgres"], (create) => {
  test("a tenant that the account may not read, or not wholly, fails as it does alone", async () => {
    const role = `${rolePrefix()}reader`;
    const grants = [`GRANT USAGE ON SCHEMA @ TO ${role}`, `GRANT SELECT ON ALL TABLES IN SCHEMA @ TO ${role}`];
    const p = await tenants(create, {
      first: [`CREATE ROLE ${role} LOGIN PASSWORD 'x'`, ...grants],
      closed: [],
      hidden: [...grants, "ALTER TABLE @._yoyo_migration ENABLE ROW LEVEL SECURITY"],
      noLog: [...grants, ...DAMAGE.behind, `REVOKE SELECT ON @._yoyo_log FROM ${role}`],
      last: grants,
    });
    const ways = [
      { database: p.db.url.replace(`postgres:${PASSWORD}`, `${role}:x`) },
      { onConnect: `SET ROLE ${role}` },
    ];
    for (const way of ways) {
      const targets = await expectAsAlone(p, way, READS.pending);
      expect(targets.map(summary)).toEqual(["", "DATABASE_ERROR", "DATABASE_ERROR", "2_b", ""]);
    }
    if (!available.pgbouncer) return;
    const database = p.db.url.replace(/:\d+\//, `:${available.pgbouncer.port}/`);
    expect((await expectAsAlone(p, { database }, READS.pending)).map(summary)).toEqual(["", "", "", "2_b", ""]);
    const targets = await expectAsAlone(p, { database, onConnect: `SET ROLE ${role}` }, READS.pending);
    expect(targets.map(summary)).toEqual(["", "DATABASE_ERROR", "DATABASE_ERROR", "2_b", ""]);
  });

  test("a caller's handle serves, even a single connection for several jobs, and keeps its settings", async () => {
    const { first, behind, broken, partial, last } = DAMAGE;
    const p = await tenants(create, { first, behind, broken, partial, last });
    const { url } = p.db;
    const client = await pgClient(url);
    const expected = await targetsOf(history({ cwd: p.root, schemas: p.schemas }));
    for (const database of [client, pgPool(url, { max: 1 }), postgresPool(url), postgresPool(url, {}, postgres3)]) {
      const targets = await targetsOf(history({ cwd: p.root, database, schemas: p.schemas, jobs: 3 }));
      expect(targets).toEqual(expected.map((it) => ({ ...it, database: "connection 1" })));
    }
    const schemas = ["first", "last", "behind"].map(p.nameOf);
    expect((await apply({ cwd: p.root, database: client, schemas, jobs: 2 })).targets.flatMap(idsOf)).toContain("2_b");
    expect((await client.query("SHOW lock_timeout")).rows).toEqual([{ lock_timeout: "0" }]);
  });
});

onEngines(["mysql"], () => {
  test("a database that the account may not open does not pass for an empty one", async () => {
    const p = await tenants(createDatabase.mysql, healthy(3));
    const user = p.db.name;
    await p.db.query(`CREATE USER ${user} IDENTIFIED BY 'x'`);
    cleanUp(() => p.db.query(`DROP USER ${user}`));
    for (const key of ["0", "2"]) await p.db.query(`GRANT SELECT ON ${p.quoted(key)}.* TO ${user}`);
    const database = p.db.url.replace(`admin:${PASSWORD}`, `${user}:x`);
    expect((await expectAsAlone(p, { database }, READS.pending)).map(summary)).toEqual(["", "CONNECTION_FAILED", ""]);
  });

  test("URLs that differ only in their database share a connection", async () => {
    const p = await tenants(createDatabase.mysql, { first: [], behind: DAMAGE.behind, last: [] });
    const relay = await relayTo(p.db.url);
    const databases = p.schemas.map((name) => relay.url.replace(/\w+$/, name));
    const { targets } = await pendingByTarget({ cwd: p.root, sources: [p.source], databases });
    expect([targets.map(summary), relay.opened()]).toEqual([["", "2_b", ""], 1]);
  });
});
