import { resolve } from "node:path";
import type { Context } from "../../config/context.js";
import type { DatabaseAccess } from "../../engine/toolkit.js";
import { MigrateError } from "../../errors.js";
import { type Options, openContext } from "../project.js";
import { type Consent, requireConsent } from "./consent.js";
import { type Database, databaseAt } from "./database.js";
import { withDump } from "./dump-files.js";

interface DatabaseOptions extends Options {
  /**
   * The name of the database to act on, on the server of `database`. For SQLite it is a path. Default: the database
   * that `database` names.
   */
  name?: string | undefined;
}

export interface CreateDatabaseOptions extends DatabaseOptions {
  /** The name of a database on the same server, of which the new one is a copy. */
  template?: string | undefined;
}

export interface DropDatabaseOptions extends DatabaseOptions, Consent {}

export interface DatabaseAccessOptions extends DatabaseOptions {
  /** The roles that get the right to connect. */
  grantConnect?: readonly string[] | undefined;
  /** The roles that lose the right to connect. */
  revokeConnect?: readonly string[] | undefined;
  /** If true, the right of every role to connect (PUBLIC's) is left as it is. By default it is revoked. */
  keepPublic?: boolean | undefined;
}

/** Creates a database, empty or as a copy of `template`. The call fails if the database exists. */
export async function createDatabase(options: CreateDatabaseOptions = {}): Promise<{ name: string }> {
  const context = await openContext(options);
  const database = await named(context, options);
  const { databases, dumps } = database.toolkit;
  const { template } = options;
  if (template === undefined) await databases.create(database);
  else if (databases.clone) await databases.clone(database, nameIn(database.toolkit, template, options));
  else {
    await withDump(await named(context, { ...options, name: template }), async (file) => {
      await databases.create(database, template);
      await dumps.restore(database, file, { keepPrivileges: true }).catch(async (error: unknown) => {
        await databases.drop(database.regardless());
        throw error;
      });
    });
  }
  return { name: database.url.database };
}

/**
 * Drops a database. The call needs `force` or `confirm`. On PostgreSQL, the call first ends the database's sessions.
 */
export async function dropDatabase(options: DropDatabaseOptions = {}): Promise<{ name: string }> {
  const database = await named(await openContext(options), options);
  await requireConsent(options, `Drop ${database.name}, with all its data?`);
  await database.toolkit.databases.drop(database);
  return { name: database.url.database };
}

/** Changes who may connect to a PostgreSQL database, and resolves to the roles that may connect afterwards. */
export async function setDatabaseAccess(
  options: DatabaseAccessOptions = {},
): Promise<DatabaseAccess & { name: string }> {
  const { grantConnect: grant = [], revokeConnect: revoke = [], keepPublic } = options;
  const database = await named(await openContext(options), options);
  const { name, databases } = database.toolkit;
  if (!databases.changeAccess)
    throw new MigrateError(
      "UNSUPPORTED",
      `The right to connect cannot be set on ${name}, which has no CONNECT privilege.`,
    );
  const access = await databases.changeAccess(database, { grant, revoke, revokeEveryone: !keepPublic });
  return { name: database.url.database, ...access };
}

export async function named(context: Context, options: DatabaseOptions): Promise<Database> {
  const { name } = options;
  const { url, toolkit } = await databaseAt(context);
  // An empty name, as from an unset variable, must not mean the project's own database.
  if ((name ?? url.database) === "")
    throw new MigrateError(
      "USAGE",
      "The database's name is empty. Name the database in the URL, or as an argument of the command.",
    );
  return databaseAt(context, { ...url, database: name === undefined ? url.database : nameIn(toolkit, name, options) });
}

/** Where databases are files, the name that a user gives is a path from the working folder. */
function nameIn({ databases }: Database["toolkit"], name: string, { cwd = "." }: DatabaseOptions): string {
  return databases.areFiles ? resolve(cwd, name) : name;
}
