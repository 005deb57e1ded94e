import { expect, test } from "vitest";
import { accept, apply, history, mark, resolve, rollback, step, unmark } from "../../src/index.js";
import { ALL, cutSessions, ENDLESS, onEngines, SERVERS, sessionsRunning } from "../support/engines.js";
import { failure, project } from "../support/project.js";

const ALONE = "-- transactional: false\n";
const file = (first: string, second: string) => ({
  "a.sql": `${ALONE}CREATE TABLE ${first} (i INT);\nALTER TABLE ${second} ADD j INT;`,
});

onEngines(ALL, (create) => {
  async function halfApplied() {
    const p = await project(
      { ...file("kept", "absent"), "a.rollback.sql": "DROP TABLE absent; DROP TABLE kept;" },
      create,
    );
    await expect(apply(p.options)).rejects.toThrow(/a is partial: 1 of 2 statements applied/);
    return p;
  }

  test("a failure is recorded, and the corrected file resumes at it", async () => {
    const p = await halfApplied();
    expect(await history(p.options)).toMatchObject([
      { status: "partial", progress: { done: 1, total: 2, inDoubt: null } },
    ]);
    expect(await p.db.applied()).toEqual([]);
    p.write(file("kept", "kept"));
    await apply(p.options);
    expect([await p.statuses(), await p.db.column("SELECT j FROM kept")]).toEqual([{ a: "applied" }, []]);
  });

  test("a run without the file warns of the migration, but not while another run is applying it", async () => {
    const db = await create();
    const warnings: string[] = [];
    const older = {
      database: db.url,
      migrations: [{ id: "0", steps: [step("SELECT 1")] }],
      logger: { warn: (text: string) => warnings.push(text) },
    };
    const newer = (meanwhile: () => Promise<unknown>) => {
      const steps = [step("CREATE TABLE IF NOT EXISTS t (i INT)"), step(meanwhile)];
      return { database: db.url, migrations: [...older.migrations, { id: "a", transactional: false, steps }] };
    };
    let during: Promise<unknown> | undefined;
    const startOlder = () =>
      new Promise((waiting) => {
        during = apply({ ...older, logger: { ...older.logger, info: waiting } }).finally(() => waiting(0));
      });
    await apply(newer(() => apply({ ...older, dryRun: true }).then(startOlder)));
    await during;
    expect(warnings).toEqual([]);

    await unmark({ ...older, ids: ["a"] });
    await expect(apply(newer(() => Promise.reject(new Error("no"))))).rejects.toThrow("a is partial");
    for (const dryRun of [true, false]) expect((await apply({ ...older, dryRun })).migrations).toEqual([]);
    expect(warnings).toEqual(Array(2).fill(expect.stringContaining("a stopped part-way, and its file is missing")));
    const { message } = await failure(rollback(older));
    expect(message).toContain("a is partial, but its file is missing");
    expect(message).not.toContain("--missing");
  });

  test("it does not resume if what ran was edited, until that is accepted", async () => {
    const p = await halfApplied();
    p.write(file("other", "kept"));
    await expect(apply(p.options)).rejects.toMatchObject({
      code: "PARTIAL_MIGRATION",
      message: expect.stringContaining("migrate accept a"),
    });
    await expect(accept({ ...p.options, id: "a" })).rejects.toThrow(
      / 1 {2}CREATE TABLE other[\s\S]*--resume-at NUMBER/,
    );
    await accept({ ...p.options, id: "a", resumeAt: 2 });
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["kept"]);
  });

  test("a file that is cut down to what is left resumes where the user says", async () => {
    const p = await halfApplied();
    p.write({ "a.sql": `${ALONE}CREATE TABLE rest (i INT);` });
    for (const resumeAt of [undefined, 3])
      await expect(accept({ ...p.options, id: "a", resumeAt })).rejects.toMatchObject({ code: "USAGE" });
    expect((await p.cli("accept", "a", "--resume-at", "1")).code).toBe(0);
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["kept", "rest"]);
  });

  test("a half-finished rollback is turned around by force", async () => {
    const p = await project(
      { "a.sql": `${ALONE}CREATE TABLE x (i INT); CREATE TABLE y (i INT);`, "a.rollback.sql": "DROP TABLE y; oops;" },
      create,
    );
    await apply(p.options);
    await failure(rollback(p.options));
    await apply({ ...p.options, force: true });
    expect([await p.statuses(), await p.db.tables()]).toEqual([{ a: "applied" }, ["x", "y"]]);
  });

  test("a forced rollback that is interrupted is still partial", async () => {
    const p = await halfApplied();
    const controller = new AbortController();
    const onEvent = ({ type }) => type === "statement" && controller.abort();
    await failure(rollback({ ...p.options, force: true, signal: controller.signal, onEvent }));
    expect(await p.statuses()).toEqual({ a: "partial" });
  });

  test("a half-applied migration is rolled back only by force", async () => {
    const p = await halfApplied();
    await expect(rollback(p.options)).rejects.toMatchObject({ code: "PARTIAL_MIGRATION" });
    await rollback({ ...p.options, force: true });
    expect([await p.statuses(), await p.db.tables()]).toEqual([{ a: "unapplied" }, []]);
  });

  test.each([
    [mark, "applied"],
    [unmark, "unapplied"],
  ])("marking settles a partial migration (%#)", async (command, status) => {
    const p = await halfApplied();
    await command(p.options);
    expect([await p.statuses(), await p.db.column("SELECT 1 FROM _migrate_progress")]).toEqual([{ a: status }, []]);
  });

  test("a rollback resumes in the same way", async () => {
    const p = await project(
      {
        "a.sql": `${ALONE}CREATE TABLE x (i INT); CREATE TABLE y (i INT);`,
        "a.rollback.sql": "DROP TABLE y; DROP TABLE typo;",
      },
      create,
    );
    await apply(p.options);
    await expect(rollback(p.options)).rejects.toThrow(/a is partial: 1 of 2 statements of its rollback done/);
    await expect(apply(p.options)).rejects.toThrow(/To finish the rollback first, run: migrate rollback/);
    p.write({ "a.rollback.sql": "DROP TABLE y; DROP TABLE x;" });
    await rollback(p.options);
    expect([await p.statuses(), await p.db.tables()]).toEqual([{ a: "unapplied" }, []]);
  });

  test.each([
    ["--done", []],
    ["--not-done", ["second"]],
  ])("after a crash in a step it stops, until resolve %s", async (answer, ran) => {
    const steps = (second: string) => ({
      "a.mjs": `export const transactional = false;
        export const steps = [{ apply: "CREATE TABLE first (i INT)" }, { apply: ${second} }, { apply: "CREATE TABLE third (i INT)" }];`,
    });
    const crash =
      'async (db) => { await db.query("SELECT 1"); if (!(await import("node:fs")).existsSync(new URL("../calm", import.meta.url))) process.kill(process.pid, "SIGKILL"); else await db.query("CREATE TABLE second (i INT)"); }';
    const p = await project(steps(crash), create);
    expect((await p.cli("apply")).signal).toBe("SIGKILL");
    p.write({ "../calm": "" });
    await expect(apply(p.options)).rejects.toMatchObject({
      code: "PARTIAL_MIGRATION",
      message: expect.stringMatching(/step 2[\s\S]*migrate resolve a --done/),
    });
    expect((await p.cli("resolve", "a", answer)).code).toBe(0);
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["first", ...ran, "third"]);
  });
});

onEngines(SERVERS, (create, engine) => {
  test("a statement whose connection is cut is in doubt, and is shown", async () => {
    const statement = engine === "mysql" ? `CREATE TABLE slow AS ${ENDLESS.mysql} AS s` : ENDLESS.postgres;
    const p = await project(
      { "a.sql": `${ALONE}CREATE TABLE x (i INT);\n${statement};\nCREATE TABLE y (i INT);` },
      create,
    );
    const run = failure(apply(p.options));
    await expect.poll(() => sessionsRunning(p.db, statement)).toHaveLength(1);
    await cutSessions(p.db, statement);
    await run;
    await expect(apply(p.options)).rejects.toMatchObject({
      code: "PARTIAL_MIGRATION",
      message: expect.stringContaining(statement),
    });
    await resolve({ ...p.options, id: "a", done: true });
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["x", "y"]);
  });

  test("it does not resume unasked without the settings that a function made", async () => {
    const db = await create();
    const set = (inner) => inner.query(engine === "mysql" ? "SET foreign_key_checks = 0" : "SET work_mem = '9MB'");
    const options = {
      database: db.url,
      migrations: [{ id: "a", transactional: false, steps: [{ apply: set }, { apply: "DELETE FROM t" }] }],
    };
    await failure(apply(options));
    await db.query("CREATE TABLE t (i INT)");
    await expect(apply(options)).rejects.toThrow(/changed the session's settings/);
    await accept({ ...options, id: "a" });
    await apply(options);
    expect(await db.applied()).toEqual(["a"]);
  });

  test("a resumed migration gets its settings again", async () => {
    const [set, read] = engine === "mysql" ? ["SET @x = 'on'", "@x"] : ["SET my.x = 'on'", "current_setting('my.x')"];
    const text = (table) => ({
      "a.sql": `${ALONE}${set}; CREATE TABLE t (v TEXT); INSERT INTO ${table} VALUES (${read});`,
    });
    const p = await project(text("absent"), create);
    await failure(apply(p.options));
    p.write(text("t"));
    await apply(p.options);
    expect(await p.db.column("SELECT v FROM t")).toEqual(["on"]);
  });
});

test("the command exits with 1 at a step in doubt, and with 2 if resolve or accept lacks an answer", async () => {
  const p = await project({
    "a.mjs": `export const transactional = false;
      export const apply = (db) => db.query("SELECT 1").then(() => process.kill(process.pid, "SIGKILL"));`,
  });
  expect((await p.cli("apply")).signal).toBe("SIGKILL");
  expect(await p.cli("apply")).toMatchObject({ code: 1, stderr: expect.stringContaining("migrate resolve a --done") });
  expect((await p.cli("resolve", "a")).code).toBe(2);

  const edited = await project(file("kept", "absent"));
  await failure(apply(edited.options));
  edited.write(file("other", "kept"));
  expect((await edited.cli("accept", "a")).code).toBe(2);
});

test("a refused rollback of a partial migration does not warn that the migration leaves the history", async () => {
  const p = await project({ "a.sql": "-- transactional: false\nCREATE TABLE t (i INT);\noops;" });
  await expect(apply(p.options)).rejects.toThrow("partial");
  await expect(rollback(p.options)).rejects.toMatchObject({ code: "PARTIAL_MIGRATION" });
  expect(p.warnings()).toEqual([]);
});
