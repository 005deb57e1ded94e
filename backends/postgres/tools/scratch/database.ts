import type { Backend } from "../../../../src/engine/backend.js";
import type { Login, Model, Open, ScratchDatabase } from "../../../../src/engine/scratch.js";
import {
  databaseFor,
  LOGIN_NAME,
  loginFor,
  randomPassword,
  SCRATCH_NAME,
  scratchName,
} from "../../../../src/engine/scratch-names.js";
import { inTransaction } from "../../../../src/engine/transaction.js";
import type { DatabaseUrl } from "../../../../src/engine/url.js";
import { DatabaseError } from "../../../../src/errors.js";
import { cannotCreate, inAnyCase, MadeRoles } from "../../../scratch.js";
import { dialect } from "../../dialect.js";
import { column } from "../names.js";
import { dropThrowaway } from "../throwaway.js";
import { applySettings, localeClauses } from "./model.js";

const { quoteName, quoteText } = dialect;

/** A login that a killed process has left stops working after this time, even if no later run removes it. */
const LOGIN_LIFETIME_MS = 24 * 3_600_000;

export async function createScratch(
  server: DatabaseUrl | undefined,
  open: Open,
  model: Model | undefined,
): Promise<ScratchDatabase> {
  if (!server) throw cannotCreate("there is no URL");
  const admin = await open(server);
  const name = scratchName();
  const dropDatabase = (database: string): Promise<void> =>
    dropThrowaway(admin, database, () => open({ ...server, database }));
  const roles = (): Promise<string[]> => column(admin, "SELECT rolname AS name FROM pg_catalog.pg_roles");
  try {
    if (admin.pooled)
      throw new Error(
        "a connection pooler connects only to the databases that it is configured for. If the pooler keeps one session for each client, set lock_mode = session",
      );
    // While a session has this name, the database and its login are in use.
    await admin.query(`SET application_name = ${name}`);
    // The connection idles for as long as the migrations run.
    await admin.query(
      "SELECT pg_catalog.set_config(name, '0', false) FROM pg_catalog.pg_settings WHERE name = 'idle_session_timeout'",
    );
    await dropAbandoned(admin, dropDatabase);
    const made = new MadeRoles(await roles());
    await admin.query(`CREATE DATABASE ${name} ${await localeOf(admin, model)}`);
    if (model) await applySettings(admin, name, model);
    const url = { ...server, database: name };
    async function dropRoles(): Promise<void> {
      const ours = (await roles()).filter((role) => role === loginFor(name) || made.isOurs(role, role));
      for (const role of ours) await admin.query(`DROP ROLE ${quoteName(role)}`);
    }
    return {
      url,
      hasSchemas: true,
      createLogin: () => createLogin(admin, url, open, model),
      observe: (statement) => made.observe(statement),
      drop: () => inAnyCase([() => dropDatabase(name), dropRoles, () => admin.close()]),
    };
  } catch (error) {
    await dropDatabase(name).catch(() => undefined);
    await admin.close();
    throw cannotCreate(error);
  }
}

/** Drops the scratch databases and the logins of processes that were killed, as far as this user may. */
async function dropAbandoned(admin: Backend, dropDatabase: (name: string) => Promise<void>): Promise<void> {
  // These are listed first, so that what another run creates in the meantime cannot seem abandoned.
  const databases = await column(
    admin,
    "SELECT datname AS name FROM pg_catalog.pg_database WHERE pg_catalog.pg_has_role(datdba, 'USAGE')",
  );
  const logins = await column(admin, "SELECT rolname AS name FROM pg_catalog.pg_roles");
  const inUse = await column(admin, "SELECT application_name AS name FROM pg_catalog.pg_stat_activity");
  for (const name of databases.filter((it) => SCRATCH_NAME.test(it) && !inUse.includes(it)))
    await dropDatabase(name).catch(() => undefined);
  for (const name of logins.filter((it) => LOGIN_NAME.test(it) && !inUse.includes(databaseFor(it))))
    await admin.query(`DROP ROLE ${name}`).catch(() => undefined);
}

/** The usual template serves, unless the model has another encoding or locale, which only template0 allows. */
async function localeOf(admin: Backend, model: Model | undefined): Promise<string> {
  const [template = "{}"] = await column(
    admin,
    `SELECT (pg_catalog.to_jsonb(d) || pg_catalog.jsonb_build_object('encoding', pg_catalog.pg_encoding_to_char(encoding)))::text AS name
     FROM pg_catalog.pg_database d WHERE datname = 'template1'`,
  );
  const row: Record<string, string | null> = JSON.parse(template);
  if (!model || model.locale === localeClauses(row)) return "";
  // A new database takes its template's locale provider, unless it names one.
  const needsLibc = (row.datlocprovider ?? "c") !== "c" && !model.locale.includes("LOCALE_PROVIDER");
  return `TEMPLATE template0 ${model.locale}${needsLibc ? " LOCALE_PROVIDER libc" : ""}`;
}

/** The login owns the database, and is a member of no role. */
async function createLogin(admin: Backend, url: DatabaseUrl, open: Open, model: Model | undefined): Promise<Login> {
  const [login, password] = [loginFor(url.database), randomPassword()];
  const [isSuperuser] = await column(admin, "SELECT pg_catalog.current_setting('is_superuser') AS name");
  const expiry = new Date(Date.now() + LOGIN_LIFETIME_MS).toISOString();
  await inTransaction(admin, async () => {
    await admin.query(
      `CREATE ROLE ${login} LOGIN ${isSuperuser === "on" ? "BYPASSRLS" : ""} PASSWORD ${quoteText(password)} VALID UNTIL '${expiry}'`,
    );
    if (isSuperuser !== "on") await admin.query(`GRANT ${login} TO CURRENT_USER`);
    if ((await column(admin, `SELECT pg_catalog.pg_has_role('${login}', 'USAGE') AS name`))[0] !== "true")
      throw new DatabaseError(
        "the user does not inherit the rights of roles, and so could not drop what the login owns",
      );
    await admin.query(`ALTER DATABASE ${url.database} OWNER TO ${login}`);
  });
  const inside = await open(url);
  try {
    // Before PostgreSQL 15, `public` belongs to a superuser, and not to the database's owner.
    const query = "SELECT nspowner::regrole::text AS name FROM pg_catalog.pg_namespace WHERE nspname = 'public'";
    const [owner = "pg_database_owner"] = await column(inside, query);
    if (isSuperuser === "on" && owner !== "pg_database_owner")
      await inside.query(`ALTER SCHEMA public OWNER TO ${login}`);
  } finally {
    await inside.close();
  }
  if (model && model.settings.search_path === undefined) {
    const [path = ""] = await column(
      admin,
      "SELECT reset_val AS name FROM pg_catalog.pg_settings WHERE name = 'search_path'",
    );
    await applySettings(admin, url.database, { ...model, settings: { search_path: path } });
  }
  const { user: _user, password: _password, ...parameters } = url.parameters;
  return { url: { ...url, user: login, password, parameters } };
}
