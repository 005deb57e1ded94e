import type { Backend } from "../../../../src/engine/backend.js";
import type { Reach } from "../../../../src/engine/scratch.js";
import { inTransaction } from "../../../../src/engine/transaction.js";
import { dialect } from "../../dialect.js";
import { column } from "../names.js";

const { quoteText } = dialect;

/** The SQLSTATE with which a link that has been cut fails. */
export const CUT_OFF = "MG001";

/** The functions of dblink, http and pg_background that open a connection. */
const CONNECTING_FUNCTIONS = `
  pg_catalog.pg_proc p WHERE p.prolang = (SELECT oid FROM pg_catalog.pg_language WHERE lanname = 'c')
    AND p.proname ~ '^(dblink(_connect(_u)?|_exec|_open)?|http|pg_background_launch)$'`;

/** A wrapper without a handler still lets foreign tables be declared. No statement can read or write one. */
const CUT = `
  FOR item IN SELECT fdwname FROM pg_foreign_data_wrapper WHERE fdwhandler <> 0 LOOP
    EXECUTE format('ALTER FOREIGN DATA WRAPPER %I NO HANDLER', item.fdwname);
  END LOOP;
  FOR item IN SELECT p.oid, p.pronamespace::regnamespace AS home, p.proname FROM ${CONNECTING_FUNCTIONS} LOOP
    EXECUTE format('CREATE OR REPLACE FUNCTION %s.%I(%s) RETURNS %s LANGUAGE plpgsql AS %L',
      item.home, item.proname, pg_get_function_arguments(item.oid), pg_get_function_result(item.oid),
      format('BEGIN RAISE %L USING ERRCODE = %L; END', item.proname || '() connects to another database', '${CUT_OFF}'));
  END LOOP;`;

/**
 * The body of the event triggers' function, which runs with the rights of the superuser who installs it.
 * Most extensions need a superuser, so the login is one from the start of CREATE EXTENSION to its end. No other session
 * sees that, and a failure undoes it. The login then loses the functions that an extension keeps from everyone.
 */
function triggerBody(login: string | undefined): string {
  // An extension's script may itself hold ALTER EXTENSION, so only the outermost command ends the elevation.
  const nest = (step: number): string =>
    `set_config('migrate.depth', (coalesce(nullif(current_setting('migrate.depth', true), ''), '0')::int + ${step})::text, true)`;
  const elevate = login ? `IF ${nest(1)} = '1' THEN ALTER ROLE ${login} SUPERUSER; END IF;` : "NULL;";
  const demote = `
    FOR item IN SELECT p.oid::regprocedure AS routine FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
      WHERE p.proowner = '${login}'::regrole AND NOT l.lanpltrusted AND NOT has_function_privilege('public', p.oid, 'EXECUTE')
    LOOP
      EXECUTE format('ALTER ROUTINE %s OWNER TO CURRENT_USER', item.routine);
    END LOOP;
    ALTER ROLE ${login} NOSUPERUSER;`;
  return `
    DECLARE item record;
    BEGIN
      IF tg_tag LIKE '% SUBSCRIPTION' AND tg_event = 'ddl_command_start' THEN
        IF tg_tag <> 'CREATE SUBSCRIPTION' OR current_query() !~* '\\mconnect\\s*=\\s*''?(false|off)' THEN
          RAISE 'a subscription connects to another database' USING ERRCODE = '${CUT_OFF}';
        END IF;
      ELSIF tg_event = 'ddl_command_end' THEN
        ${CUT}
        ${login ? `IF tg_tag LIKE '% EXTENSION' THEN IF ${nest(-1)} = '0' THEN ${demote} END IF; END IF;` : ""}
      ELSE
        ${elevate}
      END IF;
    END`;
}

const FUNCTION = "information_schema.migrate_cut_off()";
const TRIGGERS = {
  migrate_before:
    "ddl_command_start WHEN tag IN ('CREATE EXTENSION', 'ALTER EXTENSION', 'CREATE SUBSCRIPTION', 'ALTER SUBSCRIPTION')",
  migrate_after:
    "ddl_command_end WHEN tag IN ('CREATE EXTENSION', 'ALTER EXTENSION', 'CREATE FOREIGN DATA WRAPPER', 'ALTER FOREIGN DATA WRAPPER')",
};

/** Runs `work` in a transaction as the user who logged in, if that is a superuser. Resolves to whether it is. */
function asSuperuser(backend: Backend, work: () => Promise<void>): Promise<boolean> {
  return inTransaction(backend, async () => {
    await backend.query(
      "SET LOCAL ROLE NONE; SET LOCAL search_path = pg_catalog; SET LOCAL client_min_messages = error",
    );
    if ((await column(backend, "SELECT current_setting('is_superuser') AS name"))[0] !== "on") return false;
    await work();
    return true;
  });
}

/**
 * Cuts a database's links to other servers, and installs event triggers that cut later ones. Resolves to false if the
 * user may not. The triggers are put in an extension, and their function in information_schema, where dumps, snapshots
 * and restores pass over them.
 */
export function cutOff(backend: Backend, login?: string): Promise<boolean> {
  return asSuperuser(backend, async () => {
    await dropTriggers(backend);
    await backend.query(`DO ${quoteText(`DECLARE item record; BEGIN ${CUT} END`)}`);
    await backend.query(
      `CREATE FUNCTION ${FUNCTION} RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
       SET search_path = pg_catalog, pg_temp SET client_min_messages = error AS ${quoteText(triggerBody(login))}`,
    );
    for (const [name, event] of Object.entries(TRIGGERS)) {
      await backend.query(`CREATE EVENT TRIGGER ${name} ON ${event} EXECUTE FUNCTION ${FUNCTION}`);
      await backend.query(`ALTER EVENT TRIGGER ${name} DISABLE; ALTER EXTENSION plpgsql ADD EVENT TRIGGER ${name}`);
    }
    // They must fire whatever session_replication_role a migration sets.
    for (const name of Object.keys(TRIGGERS).reverse())
      await backend.query(`ALTER EVENT TRIGGER ${name} ENABLE ALWAYS`);
  });
}

export async function release(backend: Backend): Promise<void> {
  await asSuperuser(backend, () => dropTriggers(backend));
}

async function dropTriggers(backend: Backend): Promise<void> {
  const installed = await column(
    backend,
    `SELECT evtname AS name FROM pg_event_trigger WHERE evtfoid = to_regprocedure('${FUNCTION}')`,
  );
  for (const name of installed.filter((it) => it in TRIGGERS))
    await backend.query(`ALTER EXTENSION plpgsql DROP EVENT TRIGGER ${name}; DROP EVENT TRIGGER ${name}`);
  await backend.query(`DROP FUNCTION IF EXISTS ${FUNCTION}`);
}

/** Finds the first foreign server or function through which this database can connect to another. */
export async function leadsOutside(backend: Backend): Promise<Reach | undefined> {
  const [what] = await column(
    backend,
    `SELECT 'it has the foreign server ' || srvname AS name FROM pg_catalog.pg_foreign_server
       JOIN pg_catalog.pg_foreign_data_wrapper w ON w.oid = srvfdw WHERE fdwhandler <> 0
     UNION ALL SELECT 'it has the function ' || p.proname FROM ${CONNECTING_FUNCTIONS}`,
  );
  return what === undefined ? undefined : { what, remote: true };
}
