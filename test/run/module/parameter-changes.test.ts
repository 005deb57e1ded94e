import { expect, test } from "vitest";
import { apply, check, group, info, install, rollback, step, upgrade } from "../../../src/index.js";
import { onEngines } from "../../support/engines.js";
import { pumModule } from "../../support/module.js";
import { failure, project } from "../../support/project.js";

const changesParameter = { name: "unit", from: "mm", to: "cm" };
const note = (what: string) => `INSERT INTO log (entry) VALUES ('${what} ' || {unit})`;
const noteFromCode = (db) => db.sql`INSERT INTO log (entry) VALUES (${`code ${db.parameters.unit}`})`;
const FIRST = { id: "a", sql: "CREATE TABLE IF NOT EXISTS log (entry TEXT)" };
const CONVERT = {
  id: "b",
  steps: [
    step(note("before"), note("undo before")),
    step(note("convert"), note("undo convert"), { changesParameter }),
    step(noteFromCode, note("undo after")),
  ],
};
const LATER = { id: "c", sql: note("later"), rollback: note("undo later") };

onEngines(["sqlite", "postgres"], (create) => {
  async function installedWith(unit: string) {
    const p = await project({}, create);
    const options = {
      ...p.options,
      declaredParameters: [{ name: "unit", default: unit }],
      application: { create: [{ code: note("app") }] },
    };
    await apply({ ...options, migrations: [FIRST] });
    async function takeLog() {
      const entries = await p.db.column("SELECT entry FROM log");
      await p.db.query("DELETE FROM log");
      return entries.join(", ");
    }
    await takeLog();
    const stored = async () => (await info({ ...options, migrations: [FIRST] })).parameters[0]?.value;
    return { ...p, options: { ...options, migrations: [FIRST, CONVERT, LATER] }, takeLog, stored };
  }

  test.for([false, true])("each step gets the value of its moment (one transaction: %s)", async (singleTransaction) => {
    const { options, takeLog, stored } = await installedWith("mm");
    await apply({ ...options, singleTransaction });
    expect([await takeLog(), await stored()]).toEqual(["before mm, convert mm, code cm, later cm, app cm", "cm"]);
    await rollback({ ...options, singleTransaction, count: 2 });
    expect(await takeLog()).toBe("undo later cm, undo after cm, undo convert cm, undo before mm, app mm");
    expect(await stored()).toBe("mm");
  });

  test.for(["cm", "inch"])("a database built with %s skips the step in both directions", async (unit) => {
    const { options, takeLog, stored, warnings } = await installedWith(unit);
    await apply(options);
    await rollback({ ...options, count: 2 });
    expect(await takeLog()).not.toMatch(/convert|mm/);
    expect(await stored()).toBe(unit);
    expect(warnings()).toEqual(unit === "cm" ? [] : [expect.stringContaining('has "inch", so that step is skipped')]);
  });

  test("steps of one migration share a change, and another migration's step is skipped with a warning", async () => {
    const { options, takeLog, stored, warnings } = await installedWith("mm");
    const [one, two, three] = ["1", "2", "3"].map((it) => step(note(it), note(`undo ${it}`), { changesParameter }));
    const migrations = [FIRST, { id: "b", steps: [one, two] }, { id: "c", steps: [three] }];
    await apply({ ...options, migrations });
    expect([await takeLog(), await stored()]).toEqual(["1 mm, 2 mm, app cm", "cm"]);
    await rollback({ ...options, migrations, count: 2 });
    expect([await takeLog(), await stored()]).toEqual(["undo 2 cm, undo 1 cm, app mm", "mm"]);
    expect(warnings()).toEqual([expect.stringContaining("b has changed it already")]);
  });

  test("after a failure, the stored value and the restored application are those of what has committed", async () => {
    const { options, takeLog, stored } = await installedWith("mm");
    const broken = step("DELETE FROM absent", { changesParameter });
    await failure(apply({ ...options, force: true, migrations: [FIRST, { id: "b", steps: [broken] }] }));
    expect([await takeLog(), await stored()]).toEqual(["app mm", "mm"]);
    await failure(apply({ ...options, migrations: [FIRST, CONVERT, { id: "c", sql: "DELETE FROM absent" }] }));
    expect([await takeLog(), await stored()]).toEqual(["before mm, convert mm, code cm, app cm", "cm"]);
  });

  test("a scratch database that is built with the new value skips the step too", async () => {
    const { options } = await installedWith("cm");
    const migrations = [
      { id: "a", sql: FIRST.sql },
      { id: "b", steps: [step("CREATE TABLE converted (i INT)", { changesParameter })] },
      { id: "c", sql: "CREATE TABLE later (unit TEXT DEFAULT {unit})" },
    ];
    await apply({ ...options, migrations });
    const { differences } = await check({ ...options, migrations, drift: true });
    expect(differences).toEqual([]);
  });

  test("a change that could not be recorded truly is refused before anything runs", async () => {
    const { options, takeLog } = await installedWith("mm");
    const { steps } = CONVERT;
    const cases = [
      [{ steps, transactional: false }, "needs one transaction"],
      [{ steps: [group(steps, { ignoreErrors: "all" })] }, "cannot have ignoreErrors"],
      [{ steps: [step("SELECT 1", { changesParameter: { ...changesParameter, name: "units" } })] }, 'mean "unit"?'],
      [{ steps: [step("SELECT 1", { changesParameter: "unit" as never })] }, "{ name, from, to }"],
      [{ steps, id: "post-apply" }, "only a migration that runs once"],
    ] as const;
    for (const [migration, message] of cases) {
      const error = await failure(apply({ ...options, migrations: [FIRST, { id: "b", ...migration }, LATER] }));
      expect(error.message).toContain(message);
    }
    expect(await takeLog()).toBe("");
  });
});

onEngines(["postgres"], () => {
  test("PUM's table and the demo data get the new value", async () => {
    const m = await pumModule("parameters: [{ name: unit, default: mm }]\ndemo_data: [{ name: few, file: few.sql }]", {
      "changelogs/1.0.0/a.sql": FIRST.sql,
      "changelogs/2.0.0/b.ts": `export const steps = [{ apply: "SELECT 1", changesParameter: ${JSON.stringify(changesParameter)} }];`,
      "few.sql": note("demo"),
    });
    await install({ ...m.options, demoData: "few" });
    expect(await m.db.column("SELECT entry FROM log")).toEqual(["demo cm"]);
    expect(await m.db.column("SELECT parameters ->> 'unit' FROM pum_migrations")).toEqual(["cm", "cm"]);
    const error = await failure(upgrade({ ...m.options, parameters: { unit: "mm" } }));
    expect(error.message).toContain('was built with "cm"');
  });
});
