import type { ParameterValue } from "../config/module.js";
import type { Migration } from "../migration.js";
import type { HistoryWriter, WriteGuard } from "./write.js";

/** One version, as a mirror records it. */
export interface MirroredVersion {
  version: string;
  /** When the version was installed, in UTC. */
  stamp: string;
  /** The names of the files that ran, without their folders. A baseline has none. */
  files: string[];
  parameters: Record<string, ParameterValue>;
  betaTesting: boolean;
}

/**
 * Another tool's table of versions, which that tool may go on using. The table is read as part of the history, and
 * every run keeps it current. Each write joins the caller's open transaction.
 */
export interface Mirror {
  /** The names of the tool and of its table, for messages. */
  tool: string;
  table: string;
  /** The table's rows when the history was read, the oldest version first. */
  versions: MirroredVersion[];
  /** The applied migrations that only the mirror records so far. */
  adopted: { migration: Migration; row: MirroredVersion }[];
  /** Copies `adopted` into the history, in a transaction of its own. The caller holds the lock. */
  takeOver(): Promise<void>;
  /** Extends a writer so that each version has a row for just as long as all of the version is applied. */
  follow(writer: HistoryWriter, guard: WriteGuard): HistoryWriter;
  /** Creates the table if it is missing. A migration may refer to the table, so this comes before the first one. */
  create(): Promise<void>;
  /** Records a version that was reached without running any file. */
  addBaseline(version: string): Promise<void>;
  drop(): Promise<void>;
  /** Resolves to the other schemas that have such a table, each of which belongs to another module. */
  otherSchemas(): Promise<string[]>;
}
