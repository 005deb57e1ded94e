import type { Emit } from "../events.js";
import type { Statement } from "../text/sql/split.js";
import type { Backend, Dialect } from "./backend.js";
import type { SchemaFollower } from "./schema-follower.js";
import type { SchemaObject, SnapshotOptions } from "./schema-object.js";
import type { SchemaWriter } from "./schema-writer.js";
import type { ScratchTools } from "./scratch.js";
import type { TemplateAccess, TemplateStore } from "./templates.js";
import type { DatabaseUrl } from "./url.js";

export interface SyntaxProblem {
  message: string;
  /** The place of the problem in the statement, as a string index. */
  offset: number;
  /** Set if the parser is not the engine's own, or may read this statement differently. */
  doubtful?: boolean;
  /** Set if the message names the mistake, so that no reserved word is looked for as its cause. */
  explained?: boolean;
}

export interface Hazard {
  statement: Statement;
  offset: number;
  rule: string;
  message: string;
}

/** Follows one migration on a scratch database. */
export interface LockWatch {
  beforeCommit(): Promise<void>;
  /** Gives a sentence for each thing that the migration did to the tables that existed before it. */
  report(): Promise<string[]>;
}

export type Permission = "read" | "write";

/** A role as the server has it. */
export interface ServerRole {
  name: string;
  login: boolean;
  superuser: boolean;
  memberOf: string[];
}

/** What a role can really do in a schema, by whatever grant. */
export interface SchemaAccess {
  role: string;
  schema: string;
  readsAll: boolean;
  readsAny: boolean;
  writesAll: boolean;
  writesAny: boolean;
}

/** Manages the roles of a server. Each method runs in the caller's transaction. */
export interface Roles {
  /** Lists the server's roles by name, without the engine's own. */
  list(backend: Backend): Promise<Map<string, ServerRole>>;
  schemas(backend: Backend): Promise<Set<string>>;
  /** Tells what every role can do in each of these schemas that exists. */
  access(backend: Backend, schemas: readonly string[]): Promise<SchemaAccess[]>;
  /** Creates a role. Resolves to false if another session has just created that role. */
  create(backend: Backend, role: string, description: string | undefined): Promise<boolean>;
  createLogin(backend: Backend, role: string, password: string | undefined): Promise<void>;
  /** Hands what the role owns in this database to the connection's user, and revokes all the role's privileges there. */
  disown(backend: Backend, role: string): Promise<void>;
  drop(backend: Backend, role: string): Promise<void>;
  addMember(backend: Backend, role: string, member: string): Promise<void>;
  removeMember(backend: Backend, role: string, member: string): Promise<void>;
  /** Grants the permission on what the schema holds, and on what the connection's user creates there later. */
  grant(backend: Backend, role: string, schema: string, permission: Permission): Promise<void>;
  revoke(backend: Backend, role: string, schema: string): Promise<void>;
}

/** A database that has a URL, and need not exist. */
export interface DatabaseLocation {
  url: DatabaseUrl;
  /** Connects to this database or, given a name, to that database on the same server. The database has to exist. */
  using<T>(work: (backend: Backend) => Promise<T>, other?: string): Promise<T>;
  emit: Emit;
  signal: AbortSignal | undefined;
  /** Gives the same location without the signal, for tidying up after the signal has fired. */
  regardless(): DatabaseLocation;
}

/** The roles that may connect to a database. */
export interface DatabaseAccess {
  everyone: boolean;
  roles: string[];
}

export interface Databases {
  /** Set if a database's name is a path. */
  areFiles?: boolean;
  /** Creates an empty database. With `like`, the new database takes that one's defaults, such as its collation. */
  create(location: DatabaseLocation, like?: string): Promise<void>;
  /** Creates the database as a copy of `template`. Absent if the server cannot copy one. */
  clone?(location: DatabaseLocation, template: string): Promise<void>;
  drop(location: DatabaseLocation): Promise<void>;
  /**
   * Has the engine show that the user could create the database again after dropping it, and throws if not. Resolves to
   * a function that creates the database with the owner, the encoding and the grants that it has now. A database that
   * does not exist is created at once, and there is then no such function.
   */
  prepareReset?(location: DatabaseLocation): Promise<((location: DatabaseLocation) => Promise<void>) | undefined>;
  changeAccess?(
    location: DatabaseLocation,
    change: { grant: readonly string[]; revoke: readonly string[]; revokeEveryone: boolean },
  ): Promise<DatabaseAccess>;
  /**
   * Resolves to the kinds of all that the database holds, such as "table", "schema", "extension" or "large object",
   * each once. The list is empty for a new database. Unlike a snapshot, it leaves out no kind of object.
   */
  kindsHeld(backend: Backend): Promise<string[]>;
  /** Asks the engine where a connection leads. Two connections lead to one server if they share a mark in `server`. */
  identify(backend: Backend): Promise<{ server: string[]; database: string }>;
}

export interface DumpSettings {
  format?: string;
  excludeSchemas?: readonly string[];
  keepPrivileges?: boolean;
}

export interface RestoreSettings extends Omit<DumpSettings, "format"> {
  ignoreErrors?: boolean;
  /**
   * The database is a disposable copy. What ties the dump to its server is left out: privileges, and subscriptions to
   * other databases. The restore needs no other database, and a failure may leave this one empty.
   */
  detached?: boolean;
}

export interface Dumps {
  /** The names of the dump formats. The first is the default, and the last is the best for copying a database. */
  formats: readonly string[];
  hasSchemas?: boolean;
  /** Set if a restored definition may be worded differently from the one that was dumped. */
  rewords?: boolean;
  /** Writes the database into `file`, which exists and is empty. */
  dump(location: DatabaseLocation, file: string, settings: DumpSettings): Promise<void>;
  /** Throws unless the file is a whole dump of one database. */
  verify(file: string, settings: RestoreSettings): void | Promise<void>;
  /** Replaces all that the database holds with the dump. A failure leaves the database as it was. */
  restore(location: DatabaseLocation, file: string, settings: RestoreSettings): Promise<void>;
}

/**
 * The tools that an engine offers beyond running migrations. A run needs no toolkit, so the toolkit is loaded on
 * demand.
 */
export interface Toolkit extends ScratchTools {
  name: string;
  dialect: Dialect;
  /** Lists every object of the database, in any order. */
  snapshot(backend: Backend, options?: SnapshotOptions): Promise<SchemaObject[]>;
  /**
   * Starts to follow the schema of a scratch database, which only `backend` changes. Resolves to undefined if this
   * connection cannot be followed, and the caller then takes whole snapshots.
   */
  followSchema?(backend: Backend): Promise<SchemaFollower | undefined>;
  /** Loads what `schema` and `generate` need. Absent if the engine cannot write its schemas as SQL. */
  schemaWriter?(): Promise<SchemaWriter>;
  /** Resolves to a check of one statement at a time. Absent if the engine has no parser to ask. */
  syntaxChecker?(): Promise<(statement: string) => SyntaxProblem | undefined>;
  /** Takes the quotes off the body in a routine's definition, if that body is SQL, whose layout means nothing. */
  unquoteBody?(definition: string): string;
  /** Says whether later statements may need this one to have committed. */
  needsCommit?(statement: string): boolean;
  /** The administration commands need both `databases` and `dumps`. An engine with `servers` has `databases`. */
  databases?: Databases;
  dumps?: Dumps;
  roles?: Roles;
  /** Opens the place where `freshDatabase` makes its databases. */
  templates?(access: TemplateAccess): Promise<TemplateStore>;
  /** Returns a function that starts a `LockWatch`. Call that function before each migration on this connection. */
  lockWatcher?(backend: Backend): () => Promise<LockWatch>;
  /** Runs the engine's linter on these files. Resolves to undefined if the linter is not installed. */
  hazards?(
    files: readonly { statements: readonly Statement[]; transactional: boolean }[],
    root: string,
  ): Promise<Hazard[] | undefined>;
}
