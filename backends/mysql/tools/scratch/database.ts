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
import type { DatabaseUrl } from "../../../../src/engine/url.js";
import type { Row } from "../../../../src/migration.js";
import { cannotCreate, inAnyCase, MadeRoles } from "../../../scratch.js";
import { dialect } from "../../dialect.js";
import { remoteEngines } from "./guard.js";

const { quoteName } = dialect;

const ONE_DAY_IN_SECONDS = 86_400;
/** The settings of a server that change what a migration's SQL means. */
const MEANINGFUL = [
  "sql_mode",
  "character_set_server",
  "collation_server",
  "explicit_defaults_for_timestamp",
  "lower_case_table_names",
];

interface Account {
  name: string;
  /** As a statement names it. */
  quoted: string;
  /** A role of MariaDB's has no host. */
  kind: "USER" | "ROLE";
}

const select = async (backend: Backend, sql: string): Promise<Row[]> => (await backend.query(sql)).rows;

/** The server's accounts. A user who may not read them gets none. */
async function accountsOn(backend: Backend): Promise<Account[]> {
  const rows = await select(backend, "SELECT user AS name, host AS host FROM mysql.user").catch(() => []);
  return rows.map(({ name, host }) => ({
    name: String(name),
    quoted: [name, host]
      .filter((part, index) => index === 0 || part !== "")
      .map((part) => quoteName(String(part)))
      .join("@"),
    kind: host === "" ? "ROLE" : "USER",
  }));
}

/** The account that the server has matched this connection with. */
async function ownAccount(backend: Backend): Promise<{ name: string; host: string }> {
  const account = String((await select(backend, "SELECT CURRENT_USER() AS account"))[0]?.account);
  return { name: account.slice(0, account.lastIndexOf("@")), host: account.slice(account.lastIndexOf("@") + 1) };
}

export async function readModel(backend: Backend): Promise<Model> {
  const globals = MEANINGFUL.map((name) => `CAST(@@global.${name} AS CHAR) AS ${name}`).join(", ");
  const [{ version, collation, ...settings } = {}] = await select(
    backend,
    `SELECT VERSION() AS version, @@collation_database AS collation, ${globals}`,
  );
  const { name } = await ownAccount(backend);
  const accounts = (await accountsOn(backend)).filter(
    (it) => !/^(|PUBLIC|(mysql|mariadb)\..*)$/.test(it.name) && !LOGIN_NAME.test(it.name),
  );
  return {
    release: `${/MariaDB/.test(String(version)) ? "MariaDB" : "MySQL"} ${/^\d+\.\d+/.exec(String(version))}`,
    login: name,
    owner: name,
    locale: `COLLATE ${collation}`,
    settings: Object.fromEntries(Object.entries(settings).map(([setting, value]) => [setting, String(value)])),
    // A definer needs rights for its views and triggers to work.
    roles: accounts.flatMap(({ name, quoted, kind }) => [
      { name, creation: `CREATE ${kind} IF NOT EXISTS ${quoted}${kind === "USER" ? " ACCOUNT LOCK" : ""}` },
      { name, creation: `GRANT ALL ON \`migrate\\_scratch\\_%\`.* TO ${quoted}` },
    ]),
    extensions: [],
  };
}

export async function createScratch(
  server: DatabaseUrl | undefined,
  open: Open,
  model: Model | undefined,
): Promise<ScratchDatabase> {
  if (!server) throw cannotCreate("there is no URL");
  const admin = await open(server);
  const name = scratchName();
  try {
    // While this lock is held, the database and its login are in use. The connection idles for all that time.
    await admin.query(`DO GET_LOCK('${name}', 0)`).catch(() => undefined);
    await admin.query(`SET SESSION wait_timeout = ${ONE_DAY_IN_SECONDS}`);
    const { name: own, host } = await ownAccount(admin);
    // Only a private server is entered with such a login, and nothing has been left on one.
    if (!LOGIN_NAME.test(own)) await dropAbandoned(admin, host);
    const made = new MadeRoles((await accountsOn(admin)).map(({ quoted }) => quoted));
    await admin.query(`CREATE DATABASE ${name} ${model?.locale ?? ""}`);
    const url = { ...server, database: name };
    const account = `${loginFor(name)}@${quoteName(host)}`;
    let hasLogin = false;
    async function createLogin(): Promise<Login> {
      const password = randomPassword();
      await admin.query(`CREATE USER ${account} IDENTIFIED BY '${password}'`);
      hasLogin = true;
      return confine(admin, account, { ...url, user: loginFor(name), password }, open);
    }
    async function dropAccounts(): Promise<void> {
      if (hasLogin) await admin.query(`DROP USER IF EXISTS ${account}`);
      for (const { kind, quoted } of (await accountsOn(admin)).filter((it) => made.isOurs(it.quoted, it.name)))
        await admin.query(`DROP ${kind} ${quoted}`);
    }
    return {
      url,
      createLogin,
      observe: (statement) => made.observe(statement),
      drop: () => inAnyCase([() => admin.query(`DROP DATABASE IF EXISTS ${name}`), dropAccounts, () => admin.close()]),
    };
  } catch (error) {
    await admin.close();
    throw cannotCreate(error);
  }
}

/** Gives the new account its database, and asks the server what else the account can reach. */
async function confine(admin: Backend, account: string, url: DatabaseUrl, open: Open): Promise<Login> {
  // In a grant, an underscore matches any character. The name's random part makes that harmless.
  await admin.query(`GRANT ALL ON ${url.database}.* TO ${account}`);
  const [engine] = await remoteEngines(admin);
  if (engine) return { url, leak: `other databases through the storage engine ${engine}` };
  // A login that cannot connect is found out by the caller, which knows what to do about it.
  const login = await open(url).catch(() => undefined);
  if (!login) return { url };
  try {
    const visible = (await select(login, "SELECT schema_name AS name FROM information_schema.schemata")).map(
      ({ name }) => name,
    );
    const other = visible.find(
      (name) => ![url.database, "information_schema", "performance_schema"].includes(String(name)),
    );
    return { url, leak: other === undefined ? undefined : `the database ${other}, which is open to every user` };
  } finally {
    await login.close();
  }
}

/** Drops the scratch databases and the logins of processes that were killed, as far as this user may. */
async function dropAbandoned(admin: Backend, host: string): Promise<void> {
  // On a cluster, a run on another node holds a lock that this node does not see.
  if (admin.clustered) return;
  const databases = (await select(admin, "SELECT schema_name AS name FROM information_schema.schemata")).map(
    ({ name }) => String(name),
  );
  const logins = (await accountsOn(admin)).filter(({ name }) => LOGIN_NAME.test(name));
  for (const name of new Set([
    ...databases.filter((it) => SCRATCH_NAME.test(it)),
    ...logins.map((it) => databaseFor(it.name)),
  ])) {
    const [lock] = await select(admin, `SELECT IS_FREE_LOCK('${name}') AS free`).catch(() => []);
    if (!lock?.free) continue;
    const login = logins.find((it) => it.name === loginFor(name))?.quoted ?? `${loginFor(name)}@${quoteName(host)}`;
    for (const statement of [`DROP DATABASE IF EXISTS ${name}`, `DROP USER IF EXISTS ${login}`])
      await admin.query(statement).catch(() => undefined);
  }
}
