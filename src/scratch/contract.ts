import type { Backend } from "../backend.js";
import type { DatabaseUrl } from "../config/url.js";

/** Tells when a migration on a throwaway database reaches beyond it. */
export interface Fence {
  /** Is told of each statement before it runs. Says what it would reach outside this database, if anything. */
  reachesOutside(statement: string): string | undefined;
  /** The same for what the open transaction has really done, which no reading of dynamic SQL can tell. */
  reachedOutside?(backend: Backend): Promise<string | undefined>;
  /** `db.raw` is out of sight of the two above. It is allowed only where there is no server to harm. */
  rawIsSafe?: boolean;
}

export interface ScratchDatabase extends Fence {
  url: DatabaseUrl;
  /** If so, the one for the history is created. */
  hasSchemas?: boolean;
  drop(): Promise<void>;
}

/** The part of a toolkit that makes scratch databases. */
export interface ScratchTools {
  /** Equal for two URLs that plainly lead to one server. */
  address(url: DatabaseUrl): string;
  /** `open` connects to `server`. A database that is only a file needs neither. */
  createScratch(server: DatabaseUrl | undefined, open: () => Promise<Backend>): Promise<ScratchDatabase>;
  /** For a database of the user's own that stands in for a scratch one. */
  fence(backend: Backend): Promise<Fence>;
  /** Names a trigger or the like that, in a copy of this database on the same server, would act outside the copy. */
  leadsOutside?(backend: Backend): Promise<string | undefined>;
}
