import type { Backend, Dialect } from "./backend.js";
import type { DatabaseUrl } from "./config/url.js";
import type { SchemaObject } from "./schema/snapshot.js";
import type { Statement } from "./sql/split.js";

export interface SyntaxProblem {
  message: string;
  /** In the statement, as a string index. */
  offset: number;
  /** The parser is not the engine's own, or may read this statement differently. */
  doubtful?: boolean;
}

export interface Hazard {
  statement: Statement;
  offset: number;
  rule: string;
  message: string;
}

export interface ScratchDatabase {
  url: DatabaseUrl;
  /** If so, the one for the history is created. */
  hasSchemas?: boolean;
  /** Is told of each statement before it runs. Says what it would reach outside this database, if anything. */
  reachesOutside(statement: string): string | undefined;
  /** The same for what the open transaction has really done, which no reading of dynamic SQL can tell. */
  reachedOutside?(backend: Backend): Promise<string | undefined>;
  /** `db.raw` is out of sight of the two above. It is allowed only where there is no server to harm. */
  rawIsSafe?: boolean;
  drop(): Promise<void>;
}

/** Follows one migration on a scratch database. */
export interface LockWatch {
  beforeCommit(): Promise<void>;
  /** A sentence for each thing that it did to the tables that were there before it. */
  report(): Promise<string[]>;
}

export type Permission = "read" | "write";

/** Each method runs in the caller's transaction. */
export interface Roles {
  names(backend: Backend): Promise<Set<string>>;
  schemas(backend: Backend): Promise<Set<string>>;
  /** Resolves to false if another session has just created it. */
  create(backend: Backend, role: string, description: string | undefined): Promise<boolean>;
  addMember(backend: Backend, role: string, member: string): Promise<void>;
  /** On what the schema holds, and on what the connection's user creates there later. */
  grant(backend: Backend, role: string, schema: string, permission: Permission): Promise<void>;
}

/** What an engine offers beyond running migrations, which need none of it. So it is loaded apart. */
export interface Toolkit {
  name: string;
  dialect: Dialect;
  /** Every object, in any order. */
  snapshot(backend: Backend): Promise<SchemaObject[]>;
  /** Equal for two URLs that plainly lead to one server. */
  address(url: DatabaseUrl): string;
  /** `open` connects to `server`. A database that is only a file needs neither. */
  createScratch(server: DatabaseUrl | undefined, open: () => Promise<Backend>): Promise<ScratchDatabase>;
  /** Resolves to a check of one statement at a time. */
  syntaxChecker(): Promise<(statement: string) => SyntaxProblem | undefined>;
  /** Whether later statements may need this one to have committed. */
  needsCommit?(statement: string): boolean;
  roles?: Roles;
  watchLocks?(backend: Backend): Promise<LockWatch>;
  /** What a linter of the engine's own finds in these files. Nothing if it is not installed. */
  hazards?(
    files: readonly { statements: readonly Statement[]; transactional: boolean }[],
    root: string,
  ): Promise<Hazard[] | undefined>;
}
