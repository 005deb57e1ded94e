import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import {
  accept,
  apply,
  type BackfillOptions,
  backfill,
  group,
  history,
  type MigrateEvent,
  mark,
  resolve,
  rollback,
  type Step,
  step,
  unmark,
  validate,
} from "../../src/index.js";
import { cleanUp } from "../support/clean-up.js";
import { ALL, available, createDatabase, onEngines, type TestDatabase } from "../support/engines.js";
import { buildFirstRelease } from "../support/first-release.js";
import { failure, project } from "../support/project.js";

const counting = (options: Partial<BackfillOptions> = {}) =>
  backfill({ table: "t", set: "n = n + 1", batchSize: 2, ...options });
const optionsFor = (db: TestDatabase, ...steps: Step[]) => ({
  database: db.url,
  config: false as const,
  migrations: [{ id: "m", steps }],
});
const counts = async (db: TestDatabase) => (await db.column("SELECT n FROM t ORDER BY id")).join("");

async function withRows(db: TestDatabase, rows = 7) {
  await db.query("CREATE TABLE t (id INTEGER PRIMARY KEY, n INT NOT NULL DEFAULT 0 CHECK (n < 9))");
  await db.query(`INSERT INTO t (id) VALUES ${Array.from({ length: rows }, (_, at) => `(${at + 1})`)}`);
  return db;
}

/** Interrupts a run after its first batch. */
function interrupted(options: ReturnType<typeof optionsFor>, run: typeof apply = apply) {
  const controller = new AbortController();
  const onEvent = ({ type }: MigrateEvent) => type === "backfill" && controller.abort();
  return failure(run({ ...options, onEvent, signal: controller.signal }));
}

const BIG = ["-9223372036854775808", "9007199254740992", "9007199254740993", "9007199254740994", "9223372036854775807"];
const TEXTS = ["''", "'B'", "'a''b'", "'é😀'", "'z\\\\'", "'10'", "'9'"];
const TIMES = ["00:30:00.000001", "00:30:00.000002", "01:30:00"].map((time) => `'2021-10-31 ${time}'`);
const UUIDS = ["00000002-0000-1000-8000-000000000001", "00000001-0000-1000-8000-000000000002"].map((it) => `'${it}'`);
const BYTES = ["x''", "x'00'", "x'0000'", "x'ff'", "x'c328'"];
const KEYS = {
  sqlite: {
    BIGINT: BIG,
    TEXT: TEXTS,
    "TEXT COLLATE NOCASE": TEXTS,
    BLOB: [...BYTES, "1", "10", "9", "0.1", "9e999", ...TEXTS],
  },
  postgres: {
    ...{ bigint: BIG, text: TEXTS, uuid: UUIDS, timestamp: TIMES, timestamptz: [...TIMES, "'infinity'"] },
    ...{
      bytea: ["''", "'\\x00'", "'\\xff'"],
      "char(3)": ["'a'", "'b '"],
      float8: ["0.1", "0.30000000000000004", "'NaN'"],
    },
  },
  mysql: {
    ...{
      BIGINT: BIG,
      "DECIMAL(30)": BIG,
      "VARCHAR(9) CHARSET utf8mb4": TEXTS,
      "VARCHAR(9) CHARSET latin1": ["'é'", "'z'"],
    },
    ...{ UUID: UUIDS, "VARBINARY(9)": BYTES, "DATETIME(6)": TIMES, "TIMESTAMP(6) DEFAULT 0": ["0", ...TIMES] },
    ...{ "ENUM('z', 'a', 'm')": ["'z'", "'a'", "'m'"], FLOAT: ["0.1", "0.7", "1e30"], "BIT(8)": ["1", "200"] },
  },
};

onEngines(ALL, (create, engine) => {
  test("a backfill updates each row once, whatever the types of its key", async () => {
    const db = await create();
    const types = Object.entries(KEYS[engine]);
    for (const [at, [type, values]] of types.entries()) {
      await db.query(`CREATE TABLE k${at} (a ${type} NOT NULL, b INT NOT NULL, n INT, PRIMARY KEY (a, b))`);
      await db.query(`INSERT INTO k${at} VALUES ${values.map((it) => `(${it}, 1, 0), (${it}, 2, 0)`)}`);
    }
    const steps = types.flatMap((_, at) => [1, 3].map((batchSize) => counting({ table: `k${at}`, batchSize })));
    const batches: number[] = [];
    const onEvent = (it: MigrateEvent) => it.type === "backfill" && batches.push(it.updated);
    await apply({ ...optionsFor(db, ...steps), onEvent });
    for (const [at, [type]] of types.entries())
      expect(await db.column(`SELECT DISTINCT n FROM k${at}`), type).toEqual([2]);
    const expected = types.flatMap(([, { length }]) =>
      [1, 3].flatMap((size) =>
        Array.from({ length: Math.floor((2 * length) / size) + 1 }, (_, at) => Math.min((at + 1) * size, 2 * length)),
      ),
    );
    expect(batches).toEqual(expected);
  });

  test("a backfill that is killed again and again updates no row twice", async () => {
    // The last step waits for the file "open", so a kill that comes late still finds the run at work.
    const source = `import { existsSync } from "node:fs";
      import { backfill, step } from "slinky-migrate";
      async function gate(db) {
        console.error("At the gate");
        while (!existsSync("migrations/open")) await new Promise((resolve) => setTimeout(resolve, 50));
        await db.query("CREATE TABLE afterwards (i INT)");
      }
      export const steps = [step("ALTER TABLE t ADD extra INT"), backfill({ table: "t", set: "n = n + 1", batchSize: 2 }), step(gate)];`;
    const { db, start, cli, statuses, write } = await project({ "m.mjs": source }, create);
    await withRows(db, 600);
    for (let kill = 0; kill < Number(process.env.KILLS ?? 2); kill++) {
      const { child, output, ended } = start("apply", "--batch", "-v");
      child.stderr.on("data", () => /Backfilling t: \d+ rows|At the gate/.test(output.stderr) && child.kill("SIGKILL"));
      expect((await ended).signal).toBe("SIGKILL");
      expect(await statuses()).toEqual({ m: "partial" });
      expect(await counts(db)).toMatch(/^(11)+0*$/);
    }
    write({ open: "" });
    expect(await cli("apply", "--batch")).toMatchObject({ code: 0 });
    expect(await counts(db)).toBe("1".repeat(600));
    expect(await db.tables()).toEqual(["afterwards", "t"]);
  });

  test("a failed batch is undone, and the next run goes on with it", async () => {
    const db = await withRows(await create());
    await db.query("UPDATE t SET n = 8 WHERE id = 4");
    const options = optionsFor(db, counting({ where: "id <> 2 OR id = 99 -- why", rollback: { set: "n = 0" } }));
    expect((await failure(apply(options))).message).toContain("with 1 row of t backfilled");
    expect(await counts(db)).toBe("1008000");
    expect(await history(options)).toMatchObject([
      { progress: { inDoubt: null }, backfill: { table: "t", updated: 1 } },
    ]);
    await db.query("UPDATE t SET n = 0 WHERE id = 4");
    await apply(options);
    expect(await counts(db)).toBe("1011111");
    await interrupted(options, rollback);
    expect(await counts(db)).toBe("0011111");
    await rollback(options);
    expect([await counts(db), await db.applied()]).toEqual(["0000000", []]);
  });

  test("a backfill without a usable key is refused before the steps ahead of it run", async () => {
    const db = await withRows(await create());
    await db.query("CREATE TABLE loose (a INT UNIQUE, n INT)");
    const refused: [Partial<BackfillOptions>, string][] = [
      [{ table: "loose" }, "no key by which to divide its rows"],
      [{ set: "n = coalesce(n, 1), ID = id + 1" }, '"set" changes id'],
      [{ where: "n = 0) OR (n = 1" }, "brackets in pairs"],
      [{ set: "n = 1; DELETE FROM t" }, "no semicolon"],
    ];
    if (engine === "mysql") {
      await db.query("CREATE TABLE plain (id INT PRIMARY KEY, n INT) ENGINE = MyISAM");
      refused.push([{ table: "plain" }, "no transactions"]);
    }
    for (const [wrong, message] of refused) {
      const options = optionsFor(db, step("ALTER TABLE t ADD extra INT"), counting(wrong));
      expect((await failure(apply(options))).message).toContain(message);
      expect(await history(options)).toMatchObject([{ status: "unapplied" }]);
    }
    expect(await db.query("SELECT * FROM t WHERE id = 1")).toEqual([{ id: 1, n: 0 }]);
  });

  test("the manual's example expands, backfills and contracts, on a scratch database too", async () => {
    const page = readFileSync(new URL("../../docs/guides/backfilling.md", import.meta.url), "utf8");
    const blocks = [...page.matchAll(/^```\w+ file=migrations\/(\S+)\n(.*?)^```$/gms)];
    const files = Object.fromEntries(blocks.map(([, name, text]) => [name, text]));
    const { db, options } = await project(files, create);
    const numbers = async (column: string) => (await db.column(`SELECT ${column} FROM orders ORDER BY id`)).map(Number);
    const { findings } = await validate({ ...options, replay: true });
    expect(findings.filter(({ severity }) => severity === "error")).toEqual([]);
    await apply({ ...options, revision: "0002.expand" });
    expect((await apply({ ...options, dryRun: true })).plan[0].statements[0]).toContain(
      "SET cents = round(dollars * 100)",
    );
    await apply({ ...options, revision: "0003.backfill" });
    await apply(options);
    expect(await numbers("cents")).toEqual([1999, 7]);
    await rollback({ ...options, revision: "0002.expand" });
    expect(await numbers("dollars")).toEqual([19.99, 0.07]);
  });
});

type Options = ReturnType<typeof optionsFor>;
test.each<[string, Step[], (options: Options) => Promise<unknown>, string]>([
  ["a new batch size", [counting({ batchSize: 3 })], async () => {}, "1111111"],
  ["resolve, which refuses", [counting()], (it) => failure(resolve({ ...it, id: "m", done: false })), "1111111"],
  ["unmark", [counting()], (it) => unmark({ ...it, ids: ["m"] }), "2211111"],
  ["mark and unmark", [counting()], (it) => mark(it).then(() => unmark(it)), "2211111"],
  [
    "a forced rollback",
    [counting({ rollback: { set: "n = 0" } })],
    (it) => rollback({ ...it, force: true }),
    "1111111",
  ],
  [
    "an accepted edit",
    [counting({ set: "n = n + 3" })],
    (it) => failure(apply(it)).then(() => accept({ ...it, id: "m" })),
    "1133333",
  ],
  [
    "an edit that starts over",
    [counting({ set: "n = n + 3" })],
    (it) => accept({ ...it, id: "m", resumeAt: 1 }),
    "4433333",
  ],
  [
    "a new step ahead of it",
    [step("SELECT 1"), counting()],
    (it) => failure(accept({ ...it, id: "m", resumeAt: 1 })).then(() => accept({ ...it, id: "m", resumeAt: 2 })),
    "1111111",
  ],
])("an interrupted backfill has the right position after %s", async (_, steps, between, expected) => {
  const db = await withRows(await createDatabase.sqlite());
  await interrupted(optionsFor(db, counting()));
  await between(optionsFor(db, ...steps));
  await apply(optionsFor(db, ...steps));
  expect(await counts(db)).toBe(expected);
  expect(await db.query("SELECT * FROM _migrate_progress")).toEqual([]);
});

test("the steps after a backfill share a transaction, and a failure there does not repeat the backfill", async () => {
  const db = await withRows(await createDatabase.sqlite());
  const ending = (sql: string) =>
    optionsFor(
      db,
      counting(),
      step("CREATE TABLE u (i)"),
      step((it) => it.query(sql)),
    );
  for (const _ of [1, 2]) {
    await failure(apply(ending("SELECT wrong")));
    expect(await db.tables()).toEqual(["t"]);
  }
  await apply(ending("SELECT 1"));
  expect(await counts(db)).toBe("1111111");
});

test("a renamed backfill does not start over, and a forced rollback says how far it reaches", async () => {
  const db = await withRows(await createDatabase.sqlite());
  const options = optionsFor(db, counting());
  await interrupted(options);
  const warnings: string[] = [];
  const onEvent = (event: MigrateEvent) => event.type === "warning" && warnings.push(event.message);
  const renamed = { ...options, onEvent, migrations: [{ id: "renamed", steps: [counting({ batchSize: 3 })] }] };
  expect((await failure(apply(renamed))).message).toContain("has the unfinished backfill of m");
  expect(warnings.join()).toContain("m stopped part-way, and its file is missing");
  expect((await failure(rollback(options))).message).toContain("rows that the backfill has not reached");
  expect(await counts(db)).toBe("1100000");
  await unmark({ ...renamed, ids: ["m"] });
  await apply(renamed);
  expect(await counts(db)).toBe("2211111");
});

test("a backfill is refused where it could not commit its batches", async () => {
  const db = await withRows(await createDatabase.sqlite());
  const refusal = async (options: object) =>
    (await failure(apply({ ...optionsFor(db, counting()), ...options }))).message;
  expect(await refusal({ singleTransaction: true })).toContain("has a backfill, which commits each batch");
  expect(await refusal(optionsFor(db, step("BEGIN"), counting(), step("COMMIT")))).toContain("open BEGIN");
  const withHook = [
    { id: "a", sql: "SELECT 1" },
    { id: "post-apply", steps: [counting()] },
  ];
  expect(await refusal({ migrations: withHook })).toContain("a hook cannot have a backfill");
  expect(await db.allTables()).toEqual(["t"]);
  expect(() => group([counting()])).toThrow("cannot be in a group");
  expect(() => counting({ batchSize: 0 })).toThrow("batchSize");
  expect(() => counting({ were: "1" } as object)).toThrow('no option "were"');
});

test.skipIf(!available.firstRelease)("the first release opens a database that has an unfinished backfill", async () => {
  const { library, remove } = buildFirstRelease();
  cleanUp(remove);
  const db = await withRows(await createDatabase.sqlite());
  const options = optionsFor(db, counting());
  await interrupted(options);
  const older = { ...options, migrations: [{ id: "a", sql: "CREATE TABLE a (i)" }] };
  await library.apply(older);
  expect((await library.history(older)).map(({ status }) => status)).toEqual(["applied", "partial"]);
  await apply(options);
  expect(await counts(db)).toBe("1111111");
});
