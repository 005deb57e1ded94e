import type { DatabaseError } from "../errors.js";
import type { Backend } from "./backend.js";
import type { DatabaseUrl } from "./url.js";

/** Something outside a scratch database that a statement acts on. */
export interface Reach {
  /** The name of the reached thing in a message, such as "roles" or "the database shop". */
  what: string;
  /** Whether the reached thing lies beyond the scratch database's server too, as a foreign server or an attached file does. */
  remote?: boolean;
  /** Whether the engine lets even a throwaway login try the statement, with no more than a warning. */
  unenforced?: boolean;
}

/** What the text of one statement shows. */
export interface Reading {
  reach?: Reach;
  /** Names code that the statement runs and that its text does not show, such as SQL that is assembled at run time. */
  unreadable?: string;
}

/** Reads the statements that run on one scratch database. It matters most where the engine confines nothing. */
export interface StatementReader {
  /** Called with every statement, in order, since a statement may run code that an earlier one stored. */
  read(statement: string): Reading;
  /** Asks the engine what the open transaction has written outside the database. */
  reachedOutside?(backend: Backend): Promise<Reach[]>;
  /** Says whether the engine refused a statement for lack of a right, or because a link to another server is cut. */
  causeOf?(error: DatabaseError): "no right" | "cut off" | undefined;
  /** Makes `db.raw` call `check` before each statement. Absent if the driver cannot be watched. */
  watchRaw?(raw: unknown, check: (statement: string) => void): void;
}

/** What a scratch database takes from the database that it stands in for. */
export interface Model {
  /** The engine and its major release, such as "PostgreSQL 15". */
  release: string;
  /** The user that logs in. */
  login: string;
  /** The role that owns what the login creates. */
  owner: string;
  /** The clauses of CREATE DATABASE that give the same encoding and locale. */
  locale: string;
  /** The settings that change what SQL means, by name. */
  settings: Record<string, string>;
  /** The server's roles or accounts, each with the statement that creates one of that name, without a password. */
  roles: { name: string; creation: string }[];
  extensions: string[];
}

/** Connects to a database that exists. */
export type Open = (url: DatabaseUrl) => Promise<Backend>;

/** A throwaway login that has rights on one scratch database alone. */
export interface Login {
  url: DatabaseUrl;
  /** Names what the login can reach all the same, such as a database that is open to every user. */
  leak?: string;
}

/** A new, empty database. */
export interface ScratchDatabase {
  url: DatabaseUrl;
  /** Whether the engine has schemas. The schema for the history is then created in the scratch database. */
  hasSchemas?: boolean;
  /** Creates the throwaway login. Throws a `DatabaseError` if the user may not. */
  createLogin?(): Promise<Login>;
  /** Called with every statement, so that the roles which the migrations create can be dropped again. */
  observe?(statement: string): void;
  /** Drops the database, its login and those roles. */
  drop(): Promise<void>;
}

/** A server that was started for one scratch database. */
export interface PrivateServer {
  url: DatabaseUrl;
  /** Stops the server and deletes its files. */
  remove(): Promise<void>;
}

export interface PrivateServerOptions {
  /** What the private server imitates. Undefined if the target could not be asked. */
  model: Model | undefined;
  /** The parameters of the target's URL. Those that set up a session hold on the private server too. */
  parameters: DatabaseUrl["parameters"];
  /** The folder that npm packages are resolved from. */
  root: string;
  open: Open;
  signal: AbortSignal | undefined;
}

/** The tools that an engine with a server offers for scratch databases. */
export interface ServerTools {
  /** Gives the same text for two URLs that plainly lead to one server. URLs with different texts may still share a server. */
  address(url: DatabaseUrl): string;
  readModel(backend: Backend): Promise<Model>;
  /** Says whether the server can create each of these extensions. */
  offers?(backend: Backend, extensions: readonly string[]): Promise<boolean>;
  startPrivate(options: PrivateServerOptions): Promise<PrivateServer>;
}

/** The part of a toolkit that makes scratch databases. */
export interface ScratchTools {
  /** The tools for the engine's servers. Absent for an engine whose databases are files. */
  servers?: ServerTools;
  /** Creates a scratch database. An engine whose databases are files uses none of the arguments. */
  createScratch(server: DatabaseUrl | undefined, open: Open, model: Model | undefined): Promise<ScratchDatabase>;
  /**
   * Has the engine cut this database off from other servers, now and after later statements. `login` may then
   * create extensions. Resolves to false if the user or the engine cannot do that.
   */
  cutOff(backend: Backend, login?: string): Promise<boolean>;
  /** Removes what `cutOff` installed, from a database that stays. What was cut stays cut. */
  release?(backend: Backend): Promise<void>;
  /** A statement after which the session's commits do not wait for the disk. It runs before each migration. */
  withoutFlushes?: string;
  /** Makes a reader that knows the code which this database already holds. */
  guard(backend: Backend): Promise<StatementReader>;
  /** Names an object of this database that acts outside it, as it would in a copy. */
  leadsOutside?(backend: Backend): Promise<Reach | undefined>;
}
