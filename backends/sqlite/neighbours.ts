import { statOf } from "../../src/text/find-file.js";
import type { Connection } from "./connection.js";

/** The connections that commands of this thread are using, each with the identity of its file. */
const inUse = new Map<Connection, string>();

/**
 * The other connections of this thread to one file. The system's locks belong to a process, so the copy of SQLite in
 * one driver does not see those of another. It would take the other's journal for that of a crash, and roll it back.
 */
export interface Neighbours {
  /** Says whether another driver has a transaction open on the file. Until it ends, the file must not be touched. */
  areWriting(): boolean;
  /** Takes this connection off the list. */
  leave(): void;
}

/** Puts a connection to `file` on the list. */
export function joinNeighbours(connection: Connection, file: string | undefined): Neighbours {
  const stats = file === undefined ? undefined : statOf(file);
  const identity = stats && `${stats.dev}:${stats.ino}`;
  if (identity) inUse.set(connection, identity);
  return {
    areWriting: () =>
      [...inUse].some(
        ([other, its]) => its === identity && other.library !== connection.library && other.inTransaction(),
      ),
    leave: () => void inUse.delete(connection),
  };
}
