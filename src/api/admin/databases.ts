import { resolve } from "node:path";
import type { Context } from "../../config/context.js";
import type { DatabaseAccess } from "../../engine/toolkit.js";
import { MigrateError } from "../../errors.js";
import { type Options, openContext } from "../project.js";
import { type Consent, requireConsent } from "./consent.js";
import { type Database, databaseAt } from "./database.js";
import { withDump } from "./dump-files.js";

interface DatabaseOptions extends Options {
  /** A database on the same server or, for SQLite and PGlite, a path. Default: the one in `database`. */
  name?: string;
}

export interface CreateDatabaseOptions extends DatabaseOptions {
  /** The name of a database to copy. */
  template?: string;
}

export interface DropDatabaseOptions extends DatabaseOptions, Consent {}

export interface DatabaseAccessOptions extends DatabaseOptions {
  grantConnect?: readonly string[];
  revokeConnect?: readonly string[];
  /** Do not take away everyone's right to connect. */
  keepPublic?: boolean;
}

/** It is an error if the database exists. */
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

/** On PostgreSQL it ends the database's sessions first. */
export async function dropDatabase(options: DropDatabaseOptions = {}): Promise<{ name: string }> {
  const database = await named(await openContext(options), options);
  await requireConsent(options, `Drop ${database.name}, with all its data?`);
  await database.toolkit.databases.drop(database);
  return { name: database.url.database };
}

/** Says who may connect to a PostgreSQL database, and resolves to who then may. */
export async function setDatabaseAccess(
  options: DatabaseAccessOptions = {},
): Promise<DatabaseAccess & { name: string }> {
  const { grantConnect: grant = [], revokeConnect: revoke = [], keepPublic } = options;
  const database = await named(await openContext(options), options);
  const { name, databases } = database.toolkit;
  if (!databases.changeAccess)
    throw new MigrateError("UNSUPPORTED", `This database is ${name}, which has no privilege to connect.`);
  const access = await databases.changeAccess(database, { grant, revoke, revokeEveryone: !keepPublic });
  return { name: database.url.database, ...access };
}

async function named(context: Context, options: DatabaseOptions): Promise<Database> {
  const { name } = options;
  const { url, toolkit } = await databaseAt(context);
  // An empty name, as from an unset variable, must not mean the project's own database.
  if ((name ?? url.database) === "") throw new MigrateError("USAGE", "Name the database.");
  return databaseAt(context, { ...url, database: name === undefined ? url.database : nameIn(toolkit, name, options) });
}

/** Where databases are files, the name that a user gives is a path from the working folder. */
function nameIn({ databases }: Database["toolkit"], name: string, { cwd = "." }: DatabaseOptions): string {
  return databases.areFiles ? resolve(cwd, name) : name;
}
