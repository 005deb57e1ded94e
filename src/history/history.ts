import type { Direction } from "../migration.js";

/** One row of the history: a migration that is applied. */
export interface Applied {
  id: string;
  /** ISO 8601, in UTC. */
  appliedAt: string | null;
  /** Its place in the order of application, unless another tool applied it. */
  position: number | undefined;
  checksum: string | undefined;
  /** The format of the text that the checksum covers. */
  format: string | undefined;
  /** Only once it is matched with its file: it is repeatable, and the file has another text than the one that ran. */
  outdated?: boolean;
}

/** A point between two statements of a migration. */
export interface Checkpoint {
  /** How many statements or steps lie before it. */
  done: number;
  /** Of their text. */
  checksum: string;
}

/** How far a migration got that could not run as one transaction. */
export interface Progress extends Checkpoint {
  direction: Direction;
  total: number;
  /** A function among those done has changed the session's settings, which a new session cannot repeat. */
  sessionChanged: boolean;
  /** A statement that was started and may have taken effect, and the point reached if it did. */
  inDoubt?: { text: string; ifDone: Checkpoint };
}

/** What the database says. */
export interface History {
  applied: Map<string, Applied>;
  partial: Map<string, Progress>;
}

/** Counts a migration as applied, in memory alone, though the history has no details of it. */
export function markApplied({ applied }: History, id: string, appliedAt: string | null): void {
  applied.set(id, { id, appliedAt, position: undefined, checksum: undefined, format: undefined });
}
