import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { accept, apply, check, install, newMigration, remove, squash, validate } from "../../../src/index.js";
import { run } from "../../support/cli.js";
import { ALL, onEngines } from "../../support/engines.js";
import { pumModule } from "../../support/module.js";
import { failure, project } from "../../support/project.js";

const CONFIG = `
[parameter size]
type = integer
[application]
drop = DROP VIEW IF EXISTS v;
create = CREATE VIEW v AS SELECT name, {size} AS size FROM t;
`;

onEngines(ALL, (create) => {
  test("drift is judged with the stored parameters and the application", async () => {
    const { db, options } = await project({ "1.sql": "CREATE TABLE t (name VARCHAR({size}));" }, create, CONFIG);
    await apply({ ...options, parameters: { size: 17 } });
    expect((await check({ ...options, drift: true })).differences).toEqual([]);
    await db.query("DROP VIEW v");
    expect((await check({ ...options, drift: true })).report).toMatch(/\bv\b/);
  });

  test("validate reads through parameters, and checks the hooks", async () => {
    const files = { "1.sql": "CREATE TABLE t (title VARCHAR({size}));\n-- migrate: rollback\nDROP TABLE t;" };
    const { options } = await project(files, create, `${CONFIG.trimEnd()} SELECT * FROM v;`);
    expect((await validate(options)).findings.filter(({ severity }) => severity === "error")).toEqual([]);
    const { findings } = await validate({ ...options, replay: true, parameters: { size: 5 } });
    expect(findings).toContainEqual(
      expect.objectContaining({ rule: "apply-fails", migration: "application.create[0]" }),
    );
  });

  test("an edited partial migration with a parameter can be accepted and resumed", async () => {
    const text = (first, last) => `-- transactional: false\nCREATE TABLE t (${first} VARCHAR({size}));\n${last};`;
    const { db, options, write } = await project({ "1.sql": text("name", "DROP TABLE absent") }, create, CONFIG);
    await failure(apply({ ...options, parameters: { size: 9 } }));
    write({ "1.sql": text("name ", "INSERT INTO t VALUES ('x')") });
    await accept({ ...options, id: "1", resumeAt: 2 });
    await apply(options);
    expect(await db.column("SELECT name FROM v")).toEqual(["x"]);
  });
});

onEngines(["postgres"], (create) => {
  const files = {
    "changelogs/1.0.0/1.sql": "SELECT set_config('town.name', 'Vevey', false);",
    "changelogs/1.0.0/2.sql": "CREATE TABLE t AS SELECT current_setting('town.name') AS name;",
  };

  test("the files of a version share a session, however they are run", async () => {
    const { db, options } = await pumModule("", files);
    await install({ ...options, singleTransaction: false });
    expect(await db.column("SELECT name FROM t")).toEqual(["Vevey"]);
    expect((await check({ ...options, drift: true })).differences).toEqual([]);
  });

  test("commands that rewrite files leave a module's versions alone", async () => {
    const { options } = await pumModule("", files);
    for (const command of [squash, newMigration, remove])
      expect((await failure(command({ ...options, id: "1.0.0/2" }))).message).toContain("ordered by version");
  });

  test("the example module installs at its first version, and upgrades", async () => {
    const db = await create();
    const folder = fileURLToPath(new URL("../../../examples/water", import.meta.url));
    const migrate = (line) => run([...line.split(" "), "-d", db.url], folder);
    const installed = await migrate("install -u 1.0.0 -p diameter_mm 80 --demo-data village --skip-roles --skip-grant");
    expect(installed).toMatchObject({ code: 0, stdout: expect.stringContaining("Installed, at version 1.0.0.") });
    expect((await migrate("upgrade --skip-roles --skip-grant")).stdout).toContain("at version 1.1.1.");
    expect((await migrate("app recreate -p language de --skip-grant")).code).toBe(0);
    expect((await migrate("info")).stdout).toMatch(/diameter_mm +80.*language +"de"/s);
  });
});
