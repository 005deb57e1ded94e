import postgres from "postgres";
import postgres3 from "postgres3";
import { expect, onTestFinished, test, vi } from "vitest";
import { apply, type Db } from "../../../src/index.js";
import { onEngines, type TestDatabase } from "../../support/engines.js";
import { postgresPool } from "../../support/postgres-handles.js";

const VALUES: Record<string, string[]> = {
  date: ["2020-03-04", "0044-03-15 BC", "0099-01-02", "infinity", "-infinity", "5874897-12-31"],
  // The first does not exist in New York, where the clocks went forward.
  timestamp: ["2021-03-14 02:30:00.123456", "0001-02-03 04:05:06.000001 BC", "294276-12-31 23:59:59", "infinity"],
  timestamptz: ["2020-03-04 05:06:07.999999+00", "1850-01-02 03:04:05+00", "1969-12-31 23:59:59.0005+00", "-infinity"],
  "timestamptz[]": ['{{"2020-03-04 05:06:07.000008+00",NULL},{infinity,"0005-01-02 03:04:05+00 BC"}}'],
  "date[]": ["{2020-03-04,5874897-12-31}", "{2020-03-04,-infinity}"],
  "moment[]": ['{"2020-03-04 05:06:07.000008"}'],
  tstzrange: ['["2020-03-04 05:06:07.000008+00",)'],
  pair: ["(2020-03-04,0.30000000000000004)"],
  interval: ["-1 days -02:03:04.000005", "-1 days +02:00:00", "-1 years -2 mons", "1 year -3 days"],
  "interval[]": ['{"-1 days -02:03:04"}'],
  float8: ["0.30000000000000004", "1.7976931348623157e308", "5e-324", "-0", "NaN"],
  "float4[]": ["{16777216,0.1}"],
  point: ["(0.30000000000000004,1)"],
  bytea: [String.raw`\x005c27ff`],
};
const COLUMNS = Object.keys(VALUES).map((_, at) => `c${at}`);
const ODD = {
  DateStyle: "SQL,DMY",
  IntervalStyle: "sql_standard",
  TimeZone: "Asia/Kolkata",
  extra_float_digits: "-3",
  bytea_output: "escape",
};
const settings = Object.entries(ODD);
const SET_ODD = settings.map(([name, value]) => `SET ${name} = '${value}'`).join("; ");

async function fill(db: TestDatabase) {
  const rows = Array.from({ length: 6 }, (_, row) =>
    Object.values(VALUES).map((it) => (it[row] ? `'${it[row]}'` : "NULL")),
  );
  await db.query(`CREATE DOMAIN moment AS timestamp; CREATE TYPE pair AS (d date, f float8);
    CREATE TABLE origin (${Object.keys(VALUES).map((type, at) => `c${at} ${type}`)}); CREATE TABLE copy (LIKE origin);
    INSERT INTO origin VALUES ${rows.map((row) => `(${row})`)}; CREATE TABLE seen (d date, i interval, printed text)`);
}

async function copyRows(db: Db, between = "") {
  const rows = await db.query("SELECT * FROM origin");
  await db.query(
    `INSERT INTO seen VALUES ('04/03/2020', '-1 2:00:00', (SELECT min(c0)::text FROM origin WHERE c0 > '2000-01-01'))`,
  );
  await db.query(between);
  for (const row of rows)
    await db.query(`INSERT INTO copy VALUES (${COLUMNS.map((_, at) => `$${at + 1}`)})`, Object.values(row));
}

onEngines(["postgres"], (create) => {
  test("values that code copies survive each place where the styles can be set, and literals keep their meaning", async () => {
    vi.stubEnv("TZ", "America/New_York");
    onTestFinished(() => void vi.unstubAllEnvs());
    const db = await create();
    await fill(db);
    const handle = postgres(db.url, { max: 1, infer: true, connection: ODD, onnotice: () => {} });
    onTestFinished(() => handle.end());
    const options = encodeURIComponent(settings.map(([name, value]) => `-c ${name}=${value}`).join(" "));
    const setsItself = async (inner: Db) => {
      await inner.query("SELECT c0 FROM origin");
      await inner.query(SET_ODD);
      await copyRows(inner, "RESET ALL");
    };
    const throughRaw = async (inner: Db) => {
      const raw = inner.raw as postgres.Sql;
      await inner.query("SELECT c0 FROM origin");
      await raw.unsafe(SET_ODD);
      await copyRows(inner);
    };
    const ways = {
      url: { database: `${db.url}?options=${options}` },
      onConnect: { onConnect: SET_ODD },
      handle: { database: handle },
      itself: { work: setsItself },
      raw: { work: throughRaw },
      database: {
        before: settings.map(([name, value]) => `ALTER DATABASE ${db.name} SET ${name} = '${value}'`).join(";"),
      },
      outsideTransaction: { transactional: false },
    };
    for (const [id, { work = (inner) => copyRows(inner), before, transactional, ...rest }] of Object.entries(ways)) {
      await db.query(`TRUNCATE copy, seen; ${before ?? ""}`);
      await apply({ database: db.url, ...rest, migrations: [{ id, transactional, apply: work }] });
      const contents = (table) => db.column(`SELECT t::text FROM ${table} t ORDER BY 1`);
      expect(await contents("copy"), id).toEqual(await contents("origin"));
      expect(await contents("seen"), id).toEqual(['(2020-03-04,"-1 days -02:00:00",04/03/2020)']);
    }
    expect([...(await handle`SHOW DateStyle`)]).toEqual([{ DateStyle: "SQL, DMY" }]);
  });

  test("code sees the right instant, its own casts, and a changed date without the old microseconds", async () => {
    const db = await create();
    let seen: unknown[] = [];
    async function work(inner: Db) {
      const [row] = await inner.query<{ d: Date; t: Date }>(
        "SELECT '04/03/2020'::date AS d, '2020-03-04 05:06:07.000008+00'::timestamptz AS t",
      );
      seen = [row.d.toISOString(), row.t.toISOString(), ...(await inner.sql`SELECT ${row.d}::date::text AS printed`)];
      row.t.setUTCHours(9);
      await inner.query("CREATE TABLE t (at timestamptz)");
      await inner.sql`INSERT INTO t VALUES (${row.t}) RETURNING at`;
      await inner.savepoint(() => inner.query("SELECT now(), 1 / 0")).catch(() => undefined);
      seen.push(...(await inner.query("SHOW DateStyle")));
    }
    await apply({ database: db.url, onConnect: SET_ODD, migrations: [{ id: "a", apply: work }] });
    expect(seen).toEqual([
      "2020-03-04T00:00:00.000Z",
      "2020-03-04T05:06:07.000Z",
      { printed: "04/03/2020" },
      { DateStyle: "SQL, DMY" },
    ]);
    expect(await db.column("SELECT (at AT TIME ZONE 'UTC')::text FROM t")).toEqual(["2020-03-04 09:06:07"]);
  });

  test("a Date can be bound as JSON, and on a caller's pool it is a timestamptz where the server cannot tell", async () => {
    const db = await create();
    await db.query("CREATE TABLE t (doc jsonb); CREATE TABLE u (at timestamptz)");
    const date = new Date("2020-03-04T05:06:07.089Z");
    async function asJson(inner: Db) {
      const [{ at }] = await inner.query("SELECT '2020-03-04 05:06:07.000008+00'::timestamptz AS at");
      await inner.sql`INSERT INTO t VALUES (${date}), (${at})`;
    }
    await apply({ database: db.url, migrations: [{ id: "a", apply: asJson }] });
    expect(await db.column("SELECT doc::text FROM t")).toEqual([
      '"2020-03-04T05:06:07.089Z"',
      '"2020-03-04T05:06:07.000008Z"',
    ]);
    const handle = postgres(db.url, { max: 1, infer: true, onnotice: () => {} });
    onTestFinished(() => handle.end());
    const dayBefore = (inner: Db) => inner.sql`INSERT INTO u VALUES (${date} - interval '24 hours')`;
    await apply({ database: handle, migrations: [{ id: "b", apply: dayBefore }] });
    expect(await db.column("SELECT (at AT TIME ZONE 'UTC')::text FROM u")).toEqual(["2020-03-03 05:06:07.089"]);
  });

  test("version 3 of postgres.js guesses a type only where the server cannot tell", async () => {
    const db = await create();
    const date = new Date("2020-03-04T05:06:07Z");
    const database = postgresPool(db.url, { connection: { TimeZone: "Asia/Kolkata" } }, postgres3);
    async function work(inner: Db) {
      await inner.query("CREATE TABLE t (guessed timestamptz, told timestamp, doc jsonb)");
      await inner.sql`INSERT INTO t (guessed, doc) VALUES (date_trunc('minute', ${date}), to_jsonb(${true}))`;
      await inner.sql`UPDATE t SET told = ${date}`;
    }
    await apply({ database, migrations: [{ id: "a", apply: work }] });
    expect(await db.column("SELECT (guessed AT TIME ZONE 'UTC', told, doc)::text FROM t")).toEqual([
      '("2020-03-04 05:06:00","2020-03-04 05:06:07",true)',
    ]);
  });

  test("a date whose style a stored function has changed unseen comes back as text, and not as another day", async () => {
    const db = await create();
    await db.query(`CREATE TABLE t AS SELECT '2020-03-04'::date AS d;
      CREATE FUNCTION f() RETURNS void LANGUAGE plpgsql AS $$ BEGIN SET DateStyle = 'SQL, DMY'; END $$`);
    async function work(inner: Db) {
      await inner.query("SELECT f() FROM t");
      const [{ d }] = await inner.query("SELECT d FROM t");
      await inner.sql`INSERT INTO t VALUES (${d})`;
    }
    await apply({ database: db.url, migrations: [{ id: "a", apply: work }] });
    expect(await db.column("SELECT d::text FROM t")).toEqual(["2020-03-04", "2020-03-04"]);
  });
});
