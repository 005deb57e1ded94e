import type { Backend } from "../../../src/engine/backend.js";
import type { DatabaseLocation, Databases } from "../../../src/engine/toolkit.js";
import { inTransaction } from "../../../src/engine/transaction.js";
import { codeOf, DatabaseError, during } from "../../../src/errors.js";
import { accessLike, clausesLike, settingsOf } from "./database-traits.js";
import { KINDS_HELD } from "./emptying.js";
import { column, quoteWhole } from "./names.js";

/** A database cannot be created, copied or dropped from within. Some hosts have no `postgres`. */
async function fromOutside<T>({ url, using }: DatabaseLocation, work: (backend: Backend) => Promise<T>): Promise<T> {
  if (url.database === "postgres") return using(work, "template1");
  return using(work, "postgres").catch((error: unknown) => {
    if (codeOf(error) !== "CONNECTION_FAILED") throw error;
    return using(work, "template1").catch((second: unknown) =>
      Promise.reject(codeOf(second) === "CONNECTION_FAILED" ? error : second),
    );
  });
}

async function run(location: DatabaseLocation, statement: string): Promise<void> {
  await fromOutside(location, (backend) => backend.query(statement, { signal: location.signal }));
}

/** The grantee 0 is PUBLIC. */
const MAY_CONNECT = `
  SELECT DISTINCT CASE grantee WHEN 0 THEN '' ELSE pg_catalog.pg_get_userbyid(grantee) END AS name
  FROM pg_catalog.pg_database, pg_catalog.aclexplode(coalesce(datacl, pg_catalog.acldefault('d', datdba)))
  WHERE datname = $1 AND privilege_type = 'CONNECT' ORDER BY 1`;

const DUPLICATE_DATABASE = "42P04";

export const databases: Databases = {
  create: (location) => run(location, `CREATE DATABASE ${quoteWhole(location.url.database)}`),
  clone: (location, template) =>
    run(location, `CREATE DATABASE ${quoteWhole(location.url.database)} TEMPLATE ${quoteWhole(template)}`),
  drop: (location) => run(location, `DROP DATABASE ${quoteWhole(location.url.database)} WITH (FORCE)`),
  prepareReset: (location) =>
    fromOutside(location, async (backend) => {
      const name = location.url.database;
      const statement = `CREATE DATABASE ${quoteWhole(name)} ${(await clausesLike(backend, name)) ?? ""}`;
      // The server checks the user's rights and the clauses before it looks whether the name is taken.
      const exists = await during("Checking that the database can be created", () =>
        backend.query(statement).then(
          () => false,
          (error) =>
            (error instanceof DatabaseError && error.engineCode === DUPLICATE_DATABASE) || Promise.reject(error),
        ),
      );
      if (!exists) return undefined;
      const [access, settings] = [await accessLike(backend, name), await settingsOf(backend, name)];
      if (settings.length > 0) {
        const message = `A reset loses these settings of ${name}, unless a migration sets them again: ${settings.join(", ")}.`;
        location.emit({ type: "warning", message });
      }
      return (later) =>
        fromOutside(later, async (other) => {
          for (const each of [statement, ...access]) await other.query(each);
        });
    }),
  changeAccess(location, { grant, revoke, revokeEveryone }) {
    const name = location.url.database;
    const on = `CONNECT ON DATABASE ${quoteWhole(name)}`;
    const statements = [
      ...[...(revokeEveryone ? ["PUBLIC"] : []), ...revoke.map(quoteWhole)].map((role) => `REVOKE ${on} FROM ${role}`),
      ...grant.map((role) => `GRANT ${on} TO ${quoteWhole(role)}`),
    ];
    return fromOutside(location, (backend) =>
      inTransaction(backend, async () => {
        // This fails for a database that is not there, even with nothing to change.
        await backend.query("SELECT pg_catalog.has_database_privilege($1::text, 'CONNECT')", { values: [name] });
        for (const statement of statements) await backend.query(statement);
        const grantees = await column(backend, MAY_CONNECT, name);
        return { everyone: grantees.includes(""), roles: grantees.filter(Boolean) };
      }),
    );
  },
  kindsHeld: (backend) => column(backend, KINDS_HELD),
  async identify(backend) {
    const started = await column(backend, "SELECT extract(epoch FROM pg_catalog.pg_postmaster_start_time()) AS name");
    // A standby has its primary's. Some hosts do not let it be read.
    const system = await column(
      backend,
      "SELECT system_identifier::text AS name FROM pg_catalog.pg_control_system()",
    ).catch(() => []);
    const [database = ""] = await column(backend, "SELECT pg_catalog.current_database() AS name");
    return { server: [...started, ...system], database };
  },
};
