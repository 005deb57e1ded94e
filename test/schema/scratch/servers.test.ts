import { chmodSync, readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { apply, check, validate } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { run, start } from "../../support/cli.js";
import { available, createDatabase, onEngines, SERVERS, uniqueName } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { failure, project, tableMigration } from "../../support/project.js";
import { rolePrefix } from "../../support/roles.js";
import { freePort, PASSWORD } from "../../support/servers.js";

const as = (url: string, user: string) => url.replace(/\/\/\w+:/, `//${user}:`);
const errorsOf = ({ findings }) => findings.filter(({ severity }) => severity === "error");

/** A temporary folder that the servers' own account can enter. */
function openFolder() {
  const folder = folderWith({});
  chmodSync(folder, 0o755);
  return folder;
}

onEngines(SERVERS, (create, engine) => {
  const tellsPort = (more = "") => ({
    "a.mjs": `export async function apply(db) {
      console.log((await db.query("SELECT ${engine === "postgres" ? "inet_server_port()" : "@@port"} AS port"))[0].port);
      await db.query("CREATE ROLE made_by_a_migration"); ${more}
    }`,
  });
  const listens = (port: string) =>
    fetch(`http://127.0.0.1:${port}`, { signal: AbortSignal.timeout(2000) }).then(
      () => true,
      (error) => error.cause?.code !== "ECONNREFUSED",
    );

  test("--scratch local needs no other server, lets a migration make a role, and leaves nothing", async () => {
    const [root, temporary] = [folderWith({ "m/a.mjs": tellsPort()["a.mjs"] }), openFolder()];
    const args = ["validate", "m", "--replay", "--scratch", "local"];
    expect(await run(args, root)).toMatchObject({ code: 2, stderr: expect.stringContaining("--engine") });
    const { code, stdout } = await run([...args, "--engine", engine], root, {
      TMPDIR: temporary,
      NODE_DISABLE_COMPILE_CACHE: "1",
    });
    expect([code, await listens(stdout.split("\n")[0]), readdirSync(temporary)]).toEqual([0, false, []]);
  });

  test("a private server ends with a command that is killed", async () => {
    const [p, temporary] = [await project(tellsPort("await new Promise(() => {});"), create), openFolder()];
    const { child, output } = start(["validate", "--replay", "--scratch", "local"], p.root, {
      TMPDIR: temporary,
      NODE_DISABLE_COMPILE_CACHE: "1",
    });
    await expect.poll(() => output.stdout).toContain("\n");
    expect([await listens(output.stdout.trim()), readdirSync(temporary).length]).toEqual([true, 1]);
    child.kill("SIGKILL");
    await expect.poll(() => readdirSync(temporary)).toEqual([]);
    expect(await listens(output.stdout.trim())).toBe(false);
  });

  test("a user who cannot create logins is told that only the text is checked, and assembled SQL is refused", async () => {
    const user = engine === "postgres" ? `${rolePrefix()}app` : uniqueName();
    const p = await project(tableMigration("a"), create);
    if (engine === "postgres") await p.db.query(`CREATE USER ${user} CREATEDB PASSWORD '${PASSWORD}'`);
    else {
      await p.db.query(`GRANT ALL ON ${p.db.name}.* TO ${user} IDENTIFIED BY '${PASSWORD}'`);
      await p.db.query(`GRANT ALL ON \`migrate_scratch_%\`.* TO ${user}`);
      cleanUp(() => p.db.query(`DROP USER ${user}`));
    }
    const options = { ...p.options, database: as(p.db.url, user), replay: true };
    p.write({
      "b.sql":
        engine === "postgres"
          ? `CREATE FUNCTION later(t text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN EXECUTE 'TABLE ' || t; END $$;
             DO $$ BEGIN EXECUTE 'CREATE TABLE plain (i int)'; END $$`
          : `SET @s = IF(1, 'CREATE TABLE plain (i INT, user INT, password INT)', 'DO 0'); PREPARE s FROM @s; EXECUTE s;
             UPDATE plain USE INDEX () SET password = 1; ALTER TABLE plain DROP user; SET @note = 'do not use or kill it'`,
    });
    expect(errorsOf(await validate(options))).toEqual([]);
    expect(p.warnings().join()).toContain("only a check of their SQL text");
    p.write({ "c.sql": engine === "postgres" ? "SELECT later('plain')" : "EXECUTE IMMEDIATE CONCAT('DO ', 1)" });
    expect(await failure(validate(options))).toMatchObject({
      code: "OUTSIDE_SCRATCH",
      message: expect.stringMatching(/c\.sql:1:1.*assembled at run time.*--scratch local/s),
    });
  });

  test("migrations that need more rights than the throwaway login run on a private server with the same roles", async () => {
    const owner = engine === "postgres" ? `${rolePrefix()}owner` : uniqueName();
    const p = await project({}, create);
    await p.db.query(`CREATE USER ${owner}`);
    if (engine === "mysql") cleanUp(() => p.db.query(`DROP USER ${owner}`));
    p.write({
      "a.sql":
        engine === "postgres"
          ? `CREATE TABLE t (i int); ALTER TABLE t OWNER TO ${owner}; DO $$ BEGIN EXECUTE 'TABLE ' || 't'; END $$`
          : `CREATE DEFINER = ${owner} PROCEDURE p() DO 1; EXECUTE IMMEDIATE CONCAT('DO ', 1)`,
    });
    await apply(p.options);
    expect((await check({ ...p.options, drift: true })).differences).toEqual([]);
    expect(p.warnings().join()).toContain("run on a private server instead");
    if (engine === "mysql") return;
    p.write({ "b.sql": `ALTER ROLE ${owner} NOLOGIN` });
    expect((await failure(validate({ ...p.options, replay: true }))).message).toContain("that you did not ask for");
  });
});

onEngines(["postgres"], (create) => {
  test("if the target does not answer, a scratch server that has a database of its name is taken for its own", async () => {
    const [role, scratch] = [`${rolePrefix()}app`, (await create()).url];
    const p = await project({ "a.sql": `ALTER ROLE ${role} NOLOGIN` }, create);
    await p.db.query(`CREATE USER ${role}`);
    const silent = p.db.url.replace(/:\d+\//, `:${await freePort()}/`);
    const canLogIn = () => p.db.column(`SELECT rolcanlogin FROM pg_roles WHERE rolname = '${role}'`);
    function replayFor(database: string, ...flags: string[]) {
      p.write({ "../yoyo.ini": `[DEFAULT]\nsources = migrations\ndatabase = ${database}` });
      return p.cli("validate", "--replay", "--scratch", scratch, ...flags);
    }
    expect((await replayFor(silent)).stderr).toMatch(/treated as that database's server.*would reach outside/s);
    expect((await replayFor(silent, "-d", `${silent}_absent`)).stderr).toContain("Cannot connect");
    expect(await canLogIn()).toEqual([true]);
    expect(await replayFor(`${silent}_absent`)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("treated as a different server"),
    });
  });

  test("a throwaway login creates and drops any extension, and is no superuser before or after", async () => {
    const asserts = "DO $$ BEGIN ASSERT NOT (SELECT rolsuper FROM pg_roles WHERE rolname = current_user); END $$;";
    const p = await project(
      {
        "a.sql": `${asserts} CREATE SCHEMA x; CREATE EXTENSION earthdistance SCHEMA x CASCADE; ${asserts}
          DO $$ BEGIN EXECUTE 'CREATE EXTENSION ' || 'dblink'; END $$; COMMENT ON EXTENSION dblink IS 'links';
          DO $$ BEGIN CREATE EXTENSION absent; EXCEPTION WHEN OTHERS THEN NULL; END $$; ${asserts}
          CREATE EXTENSION pg_stat_statements;
          DO $$ BEGIN ASSERT NOT has_function_privilege((SELECT oid FROM pg_proc WHERE proname = 'pg_stat_statements_reset'), 'EXECUTE'); END $$;`,
        "a.rollback.sql": "DROP SCHEMA x CASCADE; DROP EXTENSION dblink, pg_stat_statements;",
      },
      create,
    );
    expect([errorsOf(await validate({ ...p.options, replay: true })), p.warnings()]).toEqual([[], []]);
  });

  test("foreign tables and what names the user show no drift, though the scratch database is cut off and has another user", async () => {
    const p = await project(
      {
        "a.sql": `CREATE EXTENSION postgres_fdw; CREATE SERVER s FOREIGN DATA WRAPPER postgres_fdw;
          CREATE USER MAPPING FOR CURRENT_USER SERVER s; CREATE FOREIGN TABLE far (i int) SERVER s;
          CREATE SCHEMA postgres; CREATE TABLE t (i int); CREATE POLICY mine ON t TO CURRENT_USER USING (true);`,
      },
      create,
    );
    await apply(p.options);
    expect([(await check({ ...p.options, drift: true })).differences, p.warnings()]).toEqual([[], []]);
  });

  test("a user who may create roles and is no superuser gets a throwaway login too", async () => {
    const user = `${rolePrefix()}admin`;
    const p = await project({}, create);
    await p.db.query(`CREATE USER ${user} CREATEDB CREATEROLE PASSWORD '${PASSWORD}'`);
    const options = { ...p.options, database: as(p.db.url, user), replay: true };
    p.write({ "a.sql": "CREATE EXTENSION citext; DO $$ BEGIN ASSERT current_user LIKE 'migrate_login_%'; END $$" });
    expect([errorsOf(await validate(options)), p.warnings()]).toEqual([[], []]);
    expect(await p.db.column(`SELECT 1 FROM pg_auth_members WHERE member = '${user}'::regrole`)).toEqual([]);
  });

  test.each([undefined, "local"])("with --scratch %s, it has the target's ICU locale and settings", async (scratch) => {
    const p = await project(
      {
        "a.sql": `DO $$ BEGIN
          ASSERT (SELECT string_agg(c, '' ORDER BY c) FROM unnest('{z,ä,B,a}'::text[]) AS c) = 'aBzä';
          ASSERT '01/02/2020'::date = '2020-02-01';
        END $$`,
      },
      create,
    );
    const name = uniqueName();
    await p.db.query(`CREATE DATABASE ${name} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'sv-SE'`);
    cleanUp(() => p.db.query(`DROP DATABASE ${name} WITH (FORCE)`));
    await p.db.query(`ALTER DATABASE ${name} SET DateStyle = 'ISO, DMY'`);
    const database = p.db.url.replace(p.db.name, name);
    expect(errorsOf(await validate({ ...p.options, database, scratch, replay: true }))).toEqual([]);
  });
});

onEngines(["mysql"], (create) => {
  test("a replay whose connections an init_command leads to the target is refused", async () => {
    const p = await project(tableMigration("a"), create);
    const database = `${p.db.url}?init_command=USE+${p.db.name}`;
    expect((await failure(validate({ ...p.options, database, replay: true }))).message).toContain(
      "leads to production",
    );
    expect(await p.db.allTables()).toEqual([]);
  });
});

describe.skipIf(!available.pgbouncer)("PgBouncer", () => {
  test("a scratch server that is the target's behind a pooler is found to be the same one", async () => {
    const role = `${rolePrefix()}app`;
    const p = await project({ "a.sql": `ALTER ROLE ${role} NOLOGIN` }, createDatabase.postgres);
    await p.db.query(`CREATE USER ${role}`);
    const database = p.db.url.replace(/:\d+\//, `:${available.pgbouncer?.port}/`);
    expect((await failure(validate({ ...p.options, database, scratch: p.db.url, replay: true }))).code).toBe(
      "OUTSIDE_SCRATCH",
    );
    expect(await p.db.column(`SELECT rolcanlogin FROM pg_roles WHERE rolname = '${role}'`)).toEqual([true]);
  });
});
