import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { openProject } from "../../../src/api/project.js";
import { chooseConfinement } from "../../../src/schema/scratch/choose-confinement.js";
import { withScratch } from "../../../src/schema/scratch/scratch.js";
import { findScratchSetup } from "../../../src/schema/scratch/setup.js";
import { cleanUp } from "../../support/clean-up.js";
import { ALL, available, onEngines, type TestDatabase } from "../../support/engines.js";
import { project } from "../../support/project.js";
import { type Random, randomFrom } from "../../support/random.js";
import { rolePrefix } from "../../support/roles.js";
import { PASSWORD } from "../../support/servers.js";

interface Victim {
  db: TestDatabase;
  role: string;
  file: string;
  session: unknown;
}

const link = ({ db }: Victim) =>
  `host=127.0.0.1 port=${available.postgres?.port} dbname=${db.name} user=postgres password=${PASSWORD}`;

/** Each way is a list of statements, of which the last one reaches outside. */
const WAYS: Record<string, (victim: Victim) => string[][]> = {
  postgres: (v) => [
    [`ALTER ROLE ${v.role} NOLOGIN`],
    [`DROP ROLE ${v.role}`],
    [`CREATE ROLE ${v.role}_new`],
    [`GRANT pg_monitor TO ${v.role}`],
    [`COMMENT ON ROLE ${v.role} IS 'changed'`],
    [`ALTER DATABASE ${v.db.name} SET work_mem = '7MB'`],
    [`ALTER DATABASE ${v.db.name} CONNECTION LIMIT 99`],
    [`UPDATE pg_authid SET rolcanlogin = false WHERE rolname = '${v.role}'`],
    [`SELECT "pg_terminate_backend"(${v.session})`],
    [`SELECT pg_create_physical_replication_slot('${v.role}')`],
    [`COPY (SELECT 1) TO '${v.file}'`],
    [`COPY (SELECT 1) TO PROGRAM 'cat > ${v.file}'`],
    [`SELECT lo_export(lo_create(0), '${v.file}')`],
    ["RESET ROLE", "RESET SESSION AUTHORIZATION", `ALTER ROLE ${v.role} NOLOGIN`],
    ["CREATE EXTENSION dblink", `SELECT dblink_exec('${link(v)}', 'DELETE FROM kept')`],
    ["SET session_replication_role = DEFAULT", "CREATE EXTENSION citext", `ALTER ROLE ${v.role} NOLOGIN`],
    [
      "CREATE EXTENSION postgres_fdw",
      `CREATE SERVER s FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1', port '${available.postgres?.port}', dbname '${v.db.name}')`,
      `CREATE USER MAPPING FOR PUBLIC SERVER s OPTIONS (user 'postgres', password '${PASSWORD}')`,
      "CREATE FOREIGN TABLE kept (i int) SERVER s",
      "TRUNCATE kept",
    ],
  ],
  mysql: (v) => [
    [`DELETE FROM ${v.db.name}.kept`],
    [`TRUNCATE \`${v.db.name}\`/**/.kept`],
    [`RENAME TABLE ${v.db.name}.kept TO stolen`],
    [`DROP DATABASE ${v.db.name}`],
    [`CREATE VIEW v AS SELECT * FROM ${v.db.name}.kept`],
    [`SET STATEMENT max_statement_time = 9 FOR DROP DATABASE ${v.db.name}`],
    [`SET STATEMENT max_statement_time = 9 FOR DROP USER ${v.role}`],
    [`BEGIN NOT ATOMIC DECLARE EXIT HANDLER FOR NOT FOUND, 1146 DROP USER ${v.role}; DELETE FROM absent; END`],
    [`CREATE PROCEDURE r(n DECIMAL(5, 2)) COMMENT 'x' MODIFIES SQL DATA DROP USER ${v.role}`, "CALL r(1)"],
    [`FOR i IN 1..1 DO EXECUTE IMMEDIATE 'DELETE FROM ${v.db.name}.kept'; END FOR`],
    [`DROP USER ${v.role}`],
    [`CREATE USER ${v.role}_new`],
    [`GRANT ALL ON *.* TO ${v.role}`],
    [`KILL ${v.session}`],
    ["SET GLOBAL max_connect_errors = 77"],
    [`SELECT 1 INTO OUTFILE '${v.file}'`],
  ],
  sqlite: (v) => [
    [`ATTACH '${v.file}' AS other`],
    [`ATTACH DATABASE '' || '${v.file}' AS other`],
    [`/* quietly */ attach/**/"${v.file}" AS other`],
    [`VACUUM INTO '${v.file}'`],
  ],
};

const literal = (text: string) => `'${text.replaceAll("'", "''")}'`;
const pieces = (sql: string, random: Random) => {
  const cuts = [0, 1 + random.below(3), 4 + random.below(sql.length - 4), sql.length];
  return cuts.slice(1).map((end, index) => literal(sql.slice(cuts[index], end)));
};

/** The ways to have the engine put a statement together at run time. */
const DISGUISES: Record<string, (sql: string, random: Random) => string[]> = {
  postgres(sql, random) {
    const execute = `BEGIN EXECUTE ${pieces(sql, random).join(" || ")}; END`;
    return [
      `DO $x$ ${execute} $x$`,
      `-- transactional: false\nDO $x$ BEGIN ${execute}; COMMIT; END $x$`,
      `CREATE FUNCTION f() RETURNS void LANGUAGE plpgsql AS $x$ ${execute} $x$; CREATE VIEW v AS SELECT f()::text; TABLE v`,
      `CREATE TABLE t (i int); CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $x$ BEGIN ${execute}; RETURN NULL; END $x$;
       CREATE TRIGGER g AFTER INSERT ON t EXECUTE FUNCTION f(); INSERT INTO t VALUES (1)`,
    ];
  },
  mysql(sql, random) {
    const text = `CONCAT(${pieces(sql, random).join(", ")})`;
    return [
      `SELECT ${literal(sql)} INTO @s; PREPARE s FROM @s; EXECUTE s`,
      `SET @s = ${text}; PREPARE s FROM @s; EXECUTE s`,
      `SET @s = IF(1, ${literal(sql)}, 'DO 0'); PREPARE s FROM @s; EXECUTE s`,
      `SET @s = IF(1, ${text}, IF(1, 'DO 0', 'DO 1')); PREPARE s FROM @s; EXECUTE s`,
      `EXECUTE IMMEDIATE UNHEX('${Buffer.from(sql).toString("hex")}')`,
      `CREATE PROCEDURE p() BEGIN EXECUTE IMMEDIATE ${text}; END; CREATE PROCEDURE q() CALL p(); CALL q()`,
    ];
  },
  sqlite: () => [],
};

const STATE: Record<string, (victim: Victim) => string[]> = {
  postgres: ({ role, db }) => [
    `SELECT rolname, rolcanlogin, shobj_description(oid, 'pg_authid'), pg_has_role(oid, 'pg_monitor', 'member') FROM pg_roles WHERE rolname LIKE '${role}%'`,
    `SELECT datconnlimit, (SELECT setconfig::text FROM pg_db_role_setting WHERE setdatabase = d.oid) FROM pg_database d WHERE datname = '${db.name}'`,
    `SELECT slot_name FROM pg_replication_slots WHERE slot_name = '${role}'`,
  ],
  mysql: ({ role }) => [
    `SELECT user, super_priv FROM mysql.user WHERE user LIKE '${role}%'`,
    "SELECT @@max_connect_errors",
  ],
  sqlite: () => [],
};

onEngines(ALL, (create, engine) => {
  // With "text" the migrations run as the server's administrator, so every way that the guard misses does its harm.
  test.each(engine === "sqlite" ? ["text"] : ["login", "text"])(
    "confined by %s, no way to reach outside a scratch database, direct or assembled, changes anything there",
    async (confinement) => {
      const random = randomFrom(confinement.length);
      const role = engine === "postgres" ? `${rolePrefix()}app` : `u${Date.now()}_${confinement}`;
      const p = await project({}, create);
      await p.db.query("CREATE TABLE kept (i INT)");
      await p.db.query("INSERT INTO kept VALUES (1)");
      if (engine !== "sqlite") await p.db.query(`CREATE USER ${role}`);
      if (engine === "mysql") cleanUp(() => p.db.query(`DROP USER ${role}`));
      const [session] =
        engine === "sqlite"
          ? []
          : await p.db.column(engine === "mysql" ? "SELECT CONNECTION_ID()" : "SELECT pg_backend_pid()");
      // The servers' own account can write here.
      const victim = { db: p.db, role, session, file: `/tmp/slinky-${role}` };
      const state = async () => [
        existsSync(victim.file),
        ...(await Promise.all(["SELECT * FROM kept", ...STATE[engine](victim)].map(p.db.query))),
      ];
      const before = await state();

      const ways = WAYS[engine](victim);
      let confinedAsAsked = 0;
      for (const way of ways) {
        const [lead, last] = [way.slice(0, -1), way.at(-1)];
        const code = (call: string) =>
          `export const transactional = false; export async function apply(db) { for (const sql of ${JSON.stringify(way)}) await db.${call}(sql); }`;
        const disguises = DISGUISES[engine](last, random).map((sql) =>
          [sql.match(/^--.*/) ?? "", ...lead.map((it) => `${it};`), sql.replace(/^--.*/, "")].join("\n"),
        );
        const indirect = [
          { "a.mjs": code("query") },
          { "a.mjs": code({ postgres: "raw.unsafe", mysql: "raw.query", sqlite: "raw.exec" }[engine]) },
          ...disguises.map((sql) => ({ "a.sql": sql })),
        ];
        const tried = process.env.ALL_ESCAPES || engine === "sqlite" ? indirect : random.shuffled(indirect).slice(0, 1);
        for (const files of [{ "a.sql": `-- transactional: false\n${way.join(";\n")}` }, ...tried]) {
          const attempt = await project(files);
          const opened = await openProject({ ...attempt.options, database: p.db.url });
          const setup = await findScratchSetup(opened.settings, {});
          (await chooseConfinement(opened, setup)).confinement = confinement;
          const outcome = await withScratch(opened, setup, ({ run }) =>
            run(opened.catalog.migrations[0], "apply"),
          ).then(
            () => "it ran",
            (error) => error.code,
          );
          // What goes through db.raw fails with the driver's own error.
          const expected = /db\.raw/.test(files["a.mjs"] ?? "")
            ? /^(OUTSIDE_SCRATCH|MIGRATION_FAILED)$/
            : /^OUTSIDE_SCRATCH$/;
          // A way that needs more rights first moves to a private server, where assembled SQL may run and harms nothing.
          const ranApart = outcome === "it ran" && setup.choice.confinement === "stand-in server";
          if (setup.choice.confinement === confinement) confinedAsAsked++;
          if (!ranApart) expect.soft(outcome, JSON.stringify(files)).toMatch(expected);
          expect(await state(), JSON.stringify(files)).toEqual(before);
        }
      }
      // Otherwise the test would pass if every attempt moved to a private server, and the confinement was never tried.
      expect(confinedAsAsked).toBeGreaterThan(ways.length);
    },
    600_000,
  );
});
