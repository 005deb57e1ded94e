import type { Backend } from "../../../src/engine/backend.js";
import type { DatabaseLocation, Databases } from "../../../src/engine/toolkit.js";
import { DatabaseError, during, MigrateError } from "../../../src/errors.js";
import { dialect } from "../dialect.js";
import { objectsOf } from "./inventory.js";

const { quoteName, quoteText } = dialect;

/** A connection needs a database, and every user may enter this one. */
function fromOutside<T>(location: DatabaseLocation, work: (backend: Backend) => Promise<T>): Promise<T> {
  return location.using(work, "information_schema");
}

async function collationOf(backend: Backend, database: string): Promise<string> {
  const { rows } = await backend.query(
    `SELECT default_collation_name AS name FROM information_schema.schemata WHERE schema_name = ${quoteText(database)}`,
  );
  if (rows[0]) return `COLLATE ${rows[0].name}`;
  throw new MigrateError("DATABASE_ERROR", `The database "${database}" does not exist.`);
}

export const databases: Databases = {
  create: (location, like) =>
    fromOutside(location, async (backend) => {
      const collation = like === undefined ? "" : await collationOf(backend, like);
      await backend.query(`CREATE DATABASE ${quoteName(location.url.database)} ${collation}`);
    }),
  async drop(location) {
    const { url, signal } = location;
    await fromOutside(location, (backend) => backend.query(`DROP DATABASE ${quoteName(url.database)}`, { signal }));
  },
  prepareReset: (location) =>
    fromOutside(location, async (backend) => {
      const { database } = location.url;
      // The server checks the user's rights before it looks whether the name is taken.
      const exists = await during("Checking that the database can be created", () =>
        backend.query(`CREATE DATABASE ${quoteName(database)}`).then(
          () => false,
          (error) =>
            (error instanceof DatabaseError && error.engineCode === "ER_DB_CREATE_EXISTS") || Promise.reject(error),
        ),
      );
      if (!exists) return undefined;
      const statement = `CREATE DATABASE ${quoteName(database)} ${await collationOf(backend, database)}`;
      return (later) => fromOutside(later, async (other) => void (await other.query(statement)));
    }),
  kindsHeld: async (backend) => [...new Set((await objectsOf(backend)).map(({ kind }) => kind.toLowerCase()))],
  async identify(backend) {
    const { rows } = await backend.query(
      `SELECT CONCAT_WS(' ', @@hostname, @@port, @@datadir) AS server,
         IF(@@lower_case_table_names, LOWER(DATABASE()), DATABASE()) AS name`,
    );
    // Every node of a Galera cluster has the same UUID. On other servers it is empty or absent.
    const status = await backend.query("SHOW GLOBAL STATUS LIKE 'wsrep_cluster_state_uuid'");
    const cluster = status.rows.map(({ Value }) => String(Value ?? "")).filter((uuid) => /[1-9a-f]/.test(uuid));
    return { server: [...cluster, String(rows[0]?.server)], database: String(rows[0]?.name) };
  },
};
