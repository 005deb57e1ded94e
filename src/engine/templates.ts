import type { Backend } from "./backend.js";
import type { DatabaseUrl } from "./url.js";

/** How a template store reaches its server. */
export interface TemplateAccess {
  /** The URL that the user gave. The database that it names need not exist, and must stay as it is. */
  url: DatabaseUrl;
  /** Connects to a database that exists. With `asProject`, the connection first runs the project's `on_connect`. */
  open(url: DatabaseUrl, options?: { asProject: boolean }): Promise<Backend>;
  signal: AbortSignal | undefined;
}

/**
 * The place where `freshDatabase` keeps its templates and their copies: a server, or a folder. Every name that a method
 * gets is at most 57 characters long, and has only lower-case letters, digits and underscores.
 */
export interface TemplateStore {
  /** Whether a database has schemas, so that the project's schema has to be created in it. */
  hasSchemas?: boolean;
  /** Returns the URL of the database of this name. */
  urlOf(name: string): DatabaseUrl;
  /** Lists the names of the databases that this user may drop. An unfinished template is listed under its own name. */
  list(): Promise<string[]>;
  /**
   * Takes the right to build or drop a template, without waiting. The engine must free the lock if its holder dies.
   * Resolves to the function that releases the lock, or to nothing if another holds it.
   */
  tryLock(template: string): Promise<(() => Promise<void>) | undefined>;
  /** Creates an empty database. */
  create(name: string): Promise<void>;
  /** Creates a template, which `migrate` fills. Until this call has succeeded, `copy` must find the template missing. */
  build(template: string, migrate: (url: DatabaseUrl) => Promise<void>): Promise<void>;
  /**
   * Creates the database `name` as a copy, and notes that the template was used. It needs no lock. If the template is
   * missing, or holds something that the engine cannot copy exactly, nothing is created.
   */
  copy(template: string, name: string): Promise<"copied" | "missing" | "uncopyable">;
  /**
   * Resolves to the time since a template was last used, give or take a minute. It is Infinity for a template that is
   * unfinished or missing.
   */
  idleMs(template: string): Promise<number>;
  /** Drops a copy or a template, finished or not, even while connections to it are open. It may be missing. */
  drop(name: string): Promise<void>;
  close(): Promise<void>;
}

/** A store adds this to a template's name, for a database that it needs only while it builds that template. */
export const DRAFT = "_draft";

/** Returns the name under which a store lists a database: that of its template, if the database is a draft. */
export function withoutDraft(name: string): string {
  return name.endsWith(DRAFT) ? name.slice(0, -DRAFT.length) : name;
}
