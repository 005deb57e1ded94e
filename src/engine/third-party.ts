import { MigrateError } from "../errors.js";
import type { Backend, BackendFactory, Dialect } from "./backend.js";
import { OWN_TABLES } from "./own-tables.js";
import type { Kind } from "./schema-object.js";
import type { SyntaxProblem, Toolkit } from "./toolkit.js";
import { type DatabaseUrl, describeUrl } from "./url.js";

/** What a backend adds in order to get `validate` and `check`. A command that needs a member which is absent says so. */
export interface BackendToolkit {
  /** The dialect of the backend's connections. `validate` reads the migrations with it, and does not connect. */
  dialect: Dialect;
  /** Finds a syntax error in one statement, without running the statement. `offset` is an index into the string. */
  checkSyntax?(statement: string): { message: string; offset: number } | undefined;
  /**
   * Lists the objects of a database, in any order. Two objects of one kind and name differ if their definitions do.
   * Set `table` on each table and on all that belongs to it, so that the history's own tables can be left out.
   */
  snapshot?(backend: Backend): Promise<{ kind: Kind; name: string; definition: string; table?: string }[]>;
  /**
   * Creates a new, empty database on which migrations are tried. `server` is the `scratch` URL or else the target's.
   * It is undefined if the user has given neither, or has asked for `--scratch local`.
   */
  createScratch?(server: DatabaseUrl | undefined): Promise<{ url: DatabaseUrl; drop(): Promise<void> }>;
}

/** The members that the runner relies on, each with the result of `typeof` for it. */
type Members = Readonly<Record<string, "function" | "string" | "boolean" | "object">>;

const BACKEND_MEMBERS: Members = {
  dialect: "object",
  query: "function",
  begin: "function",
  commit: "function",
  rollback: "function",
  inTransaction: "function",
  table: "function",
  columns: "function",
  close: "function",
};

const DIALECT_MEMBERS: Members = {
  transactionalDdl: "boolean",
  classify: "function",
  quoteName: "function",
  quoteText: "function",
  placeholder: "function",
  now: "string",
  timestampText: "function",
};

/**
 * Wraps a third party's factory, so that an incomplete backend is refused before anything runs. Some members are first
 * needed when a migration has failed, which is too late to find them missing.
 */
export function checkedFactory(name: string, connect: BackendFactory): BackendFactory {
  if (typeof connect !== "function") throw badBackend(`The factory of the backend for ${name} must be a function.`);
  return async (url, options) => {
    const backend = await connect(url, options);
    if (!backend) throw badBackend(`The factory of the backend for ${name} returned nothing.`);
    try {
      requireMembers(`The backend for ${name}`, backend, BACKEND_MEMBERS);
      requireMembers(`The dialect of the backend for ${name}`, backend.dialect, DIALECT_MEMBERS);
      return backend;
    } catch (error) {
      if (typeof backend.close === "function") await backend.close();
      throw error;
    }
  };
}

/** Makes a whole toolkit of the parts that a third party has written. Its scratch databases are not confined. */
export function completeToolkit(name: string, parts: BackendToolkit): Toolkit {
  const lacks = (member: string, purpose: string): MigrateError =>
    new MigrateError("UNSUPPORTED", `The backend for ${name} cannot ${purpose}: its toolkit has no ${member}().`);
  if (!parts.dialect) throw badBackend(`The toolkit of the backend for ${name} must have a dialect.`);
  requireMembers(`The dialect in the toolkit for ${name}`, parts.dialect, { classify: "function" });

  function checkSyntax(statement: string): SyntaxProblem | undefined {
    const problem = parts.checkSyntax?.(statement);
    if (!problem || (typeof problem.message === "string" && typeof problem.offset === "number")) return problem;
    const expected = "must return { message, offset } or undefined, and must not be async";
    throw badBackend(`checkSyntax() of the backend for ${name} ${expected}.`);
  }

  return {
    name,
    dialect: parts.dialect,
    syntaxChecker: parts.checkSyntax && (async () => checkSyntax),
    async snapshot(backend, { privileges, builtByUser } = {}) {
      if (!parts.snapshot) throw lacks("snapshot", "read the structure of a database");
      if (privileges && !builtByUser)
        throw new MigrateError("UNSUPPORTED", `The backend for ${name} cannot compare privileges.`);
      return parts.snapshot(backend);
    },
    async createScratch(server, open) {
      if (!parts.createScratch) throw lacks("createScratch", "make a scratch database");
      const scratch = await parts.createScratch(server);
      if (typeof scratch?.url?.scheme !== "string" || typeof scratch.drop !== "function") {
        const expected = "must return { url, drop }, where url is a DatabaseUrl and not a string";
        throw badBackend(`createScratch() of the backend for ${name} ${expected}.`);
      }
      const { url } = scratch;
      // A database that is not new is never dropped, since it may be the user's own.
      const notNew = (): MigrateError => {
        const problem = `returned ${describeUrl(url)}, which is not a new database`;
        return badBackend(`createScratch() of the backend for ${name} ${problem}. Nothing was changed.`);
      };
      if (JSON.stringify(url) === JSON.stringify(server)) throw notNew();
      const hasServersName = url.database === server?.database;
      const backend = await open(url).catch(async (error: unknown) => {
        if (!hasServersName) await scratch.drop();
        throw error;
      });
      try {
        if (await isInUse(backend, parts, hasServersName)) throw notNew();
        return { url, hasSchemas: backend.schema !== undefined, drop: async () => scratch.drop() };
      } finally {
        await backend.close();
      }
    },
    cutOff: async () => false,
    guard: async () => ({ read: () => ({}), watchRaw: () => undefined }),
  };
}

/**
 * Says whether a database that should be new is someone's own. A new database may come with tables, such as an
 * extension's, so tables without a history count only if the database has the name of the one that the user gave.
 */
async function isInUse(backend: Backend, parts: BackendToolkit, hasServersName: boolean): Promise<boolean> {
  if ((await backend.columns([...OWN_TABLES])).size > 0) return true;
  const objects = hasServersName ? await parts.snapshot?.(backend) : undefined;
  return objects?.some(({ kind }) => kind === "tables") ?? false;
}

function requireMembers(subject: string, value: object, members: Members): void {
  const missing = Object.entries(members).filter(([member, type]) => typeof Object(value)[member] !== type);
  const names = missing.map(([member, type]) => (type === "function" ? `${member}()` : `the ${type} ${member}`));
  if (names.length > 0) throw badBackend(`${subject} lacks ${names.join(", ")}.`);
}

function badBackend(message: string): MigrateError {
  return new MigrateError("BAD_CONFIG", message);
}
