import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cleanUp } from "../support/clean-up.js";
import { MAIN, run, startProgram } from "../support/cli.js";
import { ALL, onEngines, SERVERS } from "../support/engines.js";
import { folderWith, write } from "../support/files.js";
import { PASSWORD } from "../support/servers.js";

const suggestionsIn = (text: string) => [...text.matchAll(/(?<=: |^ {4})migrate [a-z].*$/gm)].map(([line]) => line);

/** Runs a line in a shell, where `migrate` is the built command and the password comes from the environment. */
function paste(line: string, cwd: string) {
  const bin = folderWith({ migrate: `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n` });
  chmodSync(join(bin, "migrate"), 0o755);
  const env = { PATH: `${bin}:${process.env.PATH}`, PGPASSWORD: PASSWORD, MYSQL_PWD: PASSWORD };
  return startProgram("sh", ["-c", line], cwd, env).ended;
}

onEngines(ALL, (create) => {
  test("a suggested command can be pasted, reaches the same database and sources, and has no password", async () => {
    const [db, configured] = [await create(), await create()];
    const root = folderWith({
      "yoyo.ini": `[DEFAULT]\nsources = other\ndatabase = ${configured.url}`,
      "it's $(here)/a.sql": "CREATE TABLE a (i INT);",
      "it's $(here)/b.sql": "-- depends: a\noops;",
      "it's $(here)/c.sql": "-- depends: b\nCREATE TABLE c (i INT);",
    });
    const { stderr } = await run(["apply", "-d", db.url, "it's $(here)", "--migration-table", "h", "-r", "b"], root);
    expect(stderr).not.toContain(PASSWORD);
    write(root, { "it's $(here)/b.sql": "-- depends: a\nCREATE TABLE b (i INT);" });
    expect(await paste(suggestionsIn(stderr)[0], root)).toMatchObject({ code: 0 });
    expect([await db.tables(), await configured.allTables()]).toEqual([["a", "b", "h"], []]);
  });
});

onEngines(SERVERS, (create, engine) => {
  test("a database that is missing can be created with the suggested command", async () => {
    const db = await create();
    const [root, url] = [folderWith({ "m/a.sql": "SELECT 1;" }), `${db.url}_new`];
    const [command] = suggestionsIn((await run(["apply", "m", "-d", url], root)).stderr);
    cleanUp(() => db.query(`DROP DATABASE IF EXISTS ${db.name}_new`));
    expect([(await paste(command, root)).code, (await run(["apply", "m", "-d", url], root)).code]).toEqual([0, 0]);
  });

  test("in a fleet, each failed target gets a command of its own", async () => {
    const [one, two] = [await create(), await create()];
    const root = folderWith({ "m/a.sql": "oops;", "yoyo.ini": `[DEFAULT]\nsources = m\ndatabase = ${one.url}` });
    if (engine === "postgres") await one.query("CREATE SCHEMA t1; CREATE SCHEMA t2");
    const schemas = engine === "postgres" ? "t1,t2" : `${one.name},${two.name}`;
    const [, second] = suggestionsIn((await run(["apply", "--schemas", schemas], root)).stderr);
    write(root, { "m/a.sql": "CREATE TABLE a (i INT);" });
    expect(await paste(second, root)).toMatchObject({ code: 0 });
    expect(
      await one.column(
        `SELECT table_schema FROM information_schema.tables WHERE table_name = 'a' AND table_schema IN ('${schemas.replace(",", "', '")}')`,
      ),
    ).toEqual([schemas.split(",")[1]]);
  });
});

test("a warning's command is whole too, and begins with npx if npx started this one", async () => {
  const root = folderWith({ "m/a.sql": "CREATE TABLE a (i INT);" });
  await run(["apply", "m", "-d", "sqlite:///a.db"], root);
  write(root, { "m/a.sql": "CREATE TABLE a (i INT); -- edited" });
  const env = { npm_lifecycle_script: "migrate", npm_config_user_agent: "npm/11" };
  const { stderr } = await run(["apply", "m", "-d", "sqlite:///a.db"], root, env);
  expect(stderr).toContain("run: npx migrate accept a m --database sqlite:///a.db\n");
});

test.each([["--count", "2"], ["-1"]])("after apply %s, the suggested command goes no further", async (...flags) => {
  const root = folderWith({ "m/a.sql": "oops;", "m/b.sql": "SELECT 1;", "m/c.sql": "SELECT 1;" });
  const { stderr } = await run(["apply", "m", "-d", "sqlite:///a.db", "--statement-timeout", "9s", ...flags], root);
  expect(stderr).toContain("--statement-timeout 9s");
  write(root, { "m/a.sql": "SELECT 1;" });
  const { stdout } = await paste(`${suggestionsIn(stderr)[0]} --json`, root);
  expect(JSON.parse(stdout).migrations).toMatchObject([{ id: "a" }]);
});

test("a suggestion of another command keeps the version that the user set as the limit", async () => {
  const root = folderWith({ "changelogs/1.0.0/a.sql": "SELECT 1;", "changelogs/2.0.0/b.sql": "SELECT 1;" });
  const { stderr } = await run(["upgrade", "changelogs", "-d", "sqlite:///a.db", "--max-version", "1.0.0"], root);
  expect((await paste(suggestionsIn(stderr)[0], root)).stdout).toContain("Installed, at version 1.0.0");
});
