import type { Direction } from "../migration.js";

/** One row of the history: a migration that is applied. */
export interface Applied {
  id: string;
  /** When the migration was applied, as ISO 8601 in UTC. */
  appliedAt: string | null;
  /** The migration's place in the order of application. A migration that another tool applied has none. */
  position: number | undefined;
  checksum: string | undefined;
  /** The checksum of the text that a repeatable migration had once its placeholders were filled. */
  filledChecksum?: string;
  /** The format of the text that the checksum covers. */
  format: string | undefined;
  /**
   * Set for a repeatable migration whose file has another text than the one that ran. Matching with the files sets it.
   */
  outdated?: boolean;
}

/** A point between two statements of a migration. */
export interface Checkpoint {
  /** How many statements or steps lie before the checkpoint. */
  done: number;
  /** The checksum of the text of those statements or steps. */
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
  /** A backfill that has committed some of its batches, and the point reached when it ends. Nothing is then in doubt. */
  backfill?: { position: BackfillPosition; ifDone: Checkpoint };
}

/** How far a backfill has got. */
export interface BackfillPosition {
  table: string;
  /** The checksum of the backfill alone. */
  step: string;
  /** The signature of the key by which the backfill walks the table. */
  key: string;
  /** The value of the key up to which the rows are done. */
  after: string[];
  /** How many rows the batches have covered, and how many of those they have updated. */
  passed: number;
  updated: number;
}

/**
 * The text that precedes a backfill's position, which is stored as JSON in the place of a statement in doubt. A release
 * that knows no backfills therefore stops at the position, and any write of the progress row removes it.
 */
export const BACKFILL_MARK = "-- A backfill, which a newer release of slinky-migrate resumes from: ";

/** The migrations that a database records as applied or as partial, by id. */
export interface History {
  applied: Map<string, Applied>;
  partial: Map<string, Progress>;
}

/** Counts a migration as applied, in memory alone, though the history has no details of it. */
export function markApplied({ applied }: History, id: string, appliedAt: string | null): void {
  applied.set(id, { id, appliedAt, position: undefined, checksum: undefined, format: undefined });
}
