import { MigrateError } from "../errors.js";
import type { Backend, Dialect } from "./backend.js";
import type { Kind } from "./schema-object.js";
import type { Toolkit } from "./toolkit.js";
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

/** Makes a whole toolkit of the parts that a third party has written. Its scratch databases are not confined. */
export function completeToolkit(name: string, parts: BackendToolkit): Toolkit {
  const lacks = (member: string, purpose: string): MigrateError =>
    new MigrateError("UNSUPPORTED", `The backend for ${name} cannot ${purpose}: its toolkit has no ${member}().`);
  if (typeof parts?.dialect?.classify !== "function")
    throw new MigrateError("BAD_CONFIG", `The toolkit of the backend for ${name} must have a dialect.`);
  return {
    name,
    dialect: parts.dialect,
    syntaxChecker: parts.checkSyntax && (async () => (statement) => parts.checkSyntax?.(statement)),
    async snapshot(backend, { privileges, builtByUser } = {}) {
      if (!parts.snapshot) throw lacks("snapshot", "read the structure of a database");
      if (privileges && !builtByUser)
        throw new MigrateError("UNSUPPORTED", `The backend for ${name} cannot compare privileges.`);
      return parts.snapshot(backend);
    },
    async createScratch(server, open) {
      if (!parts.createScratch) throw lacks("createScratch", "make a scratch database");
      const scratch = await parts.createScratch(server);
      const { url } = scratch;
      if (server && JSON.stringify(url) === JSON.stringify(server)) {
        const problem = `createScratch() of the backend for ${name} gave back ${describeUrl(url)}, which is not a new database.`;
        throw new MigrateError("BAD_CONFIG", `${problem} Nothing was changed.`);
      }
      try {
        const backend = await open(url);
        await backend.close();
        return { url, hasSchemas: backend.schema !== undefined, drop: async () => scratch.drop() };
      } catch (error) {
        await scratch.drop();
        throw error;
      }
    },
    cutOff: async () => false,
    guard: async () => ({ read: () => ({}), watchRaw: () => undefined }),
  };
}
