import type { Direction } from "./migration.js";
import { plural, printable } from "./text/phrases.js";

export type Operation = Direction | "mark" | "unmark";

export type HookStage = "drop" | "create" | "demo-data" | "uninstall";

/** An event that `onEvent` is called with. Later releases may add types. */
export type MigrateEvent = Happening & {
  /** The schema or database that the event concerns, when a command runs on a fleet. */
  target?: string;
};

type Happening =
  /** A migration is about to run. `index` counts from 0. */
  | { type: "start"; operation: Direction; id: string; index: number; total: number }
  /** A migration is done. With `historyOnly` it had no rollback, so it has left the history and what it did stays. */
  | { type: "finish"; operation: Operation; id: string; durationMs: number; historyOnly?: boolean }
  /** A migration is about to run on a scratch database. */
  | { type: "scratch"; operation: Direction; id: string }
  /** One of the config's hooks, or a file of demo data, is about to run. */
  | { type: "hook"; stage: HookStage; id: string }
  /** A target of a fleet has ended, as the `ended`th of `total`. */
  | { type: "target"; status: "done" | "failed"; ended: number; total: number }
  /** The migration `id` runs a statement. */
  | { type: "statement"; id: string; text: string }
  /**
   * A backfill of the migration `id` has run a batch. `updated` counts its rows so far, with those of earlier runs.
   * `percent` is an estimate, or null if the size of the table is not known. It is 100 only after the last batch.
   */
  | { type: "backfill"; id: string; table: string; updated: number; percent: number | null }
  /** A migration has timed out waiting for a table lock, and is tried again after `delayMs`. */
  | { type: "retry"; id: string; attempt: number; delayMs: number }
  /** The run is waiting for the lock, or for a database that is still starting. */
  | { type: "wait"; message: string }
  /** A command of several steps, such as a rehearsal, has come to its next one. */
  | { type: "stage"; message: string }
  /** The migration or hook `id`, which is written in Python, has printed a line. */
  | { type: "output"; id: string; text: string }
  /** The engine has sent a message, such as a PostgreSQL NOTICE. */
  | { type: "notice"; message: string }
  /** Something may need the user's attention. */
  | {
      type: "warning";
      message: string;
      /**
       * The files that the warning is about, if they look like migrations and are not read.
       * @internal
       */
      unread?: string[];
    };

/** An object that receives progress messages. `console` fits, and so do most logging libraries. */
export interface Logger {
  debug?(message: string): void;
  info?(message: string): void;
  warn?(message: string): void;
}

export type Emit = (event: MigrateEvent) => void;

export const WORDS = {
  apply: { doing: "Applying", done: "Applied" },
  rollback: { doing: "Rolling back", done: "Rolled back" },
  mark: { doing: "Marking", done: "Marked" },
  unmark: { doing: "Unmarking", done: "Unmarked" },
} as const satisfies Record<Operation, { doing: string; done: string }>;

const STAGES: Record<HookStage, string> = {
  drop: "Dropping the application",
  create: "Creating the application",
  "demo-data": "Loading demo data",
  uninstall: "Uninstalling",
};

export function describeEvent(event: MigrateEvent): { level: keyof Logger; text: string } {
  const { level, text } = describe(event);
  return { level, text: event.target === undefined ? text : `${printable(event.target)}: ${text}` };
}

function describe(event: Happening): { level: keyof Logger; text: string } {
  switch (event.type) {
    case "target":
      return { level: "info", text: `${event.status} (${event.ended} of ${event.total})` };
    case "start":
      return {
        level: "debug",
        text: `${WORDS[event.operation].doing} ${printable(event.id)} (${event.index + 1} of ${event.total})`,
      };
    case "finish": {
      if (event.historyOnly)
        return { level: "info", text: `Removed ${printable(event.id)} from the history without running a rollback` };
      const took = event.operation === "apply" || event.operation === "rollback" ? ` in ${event.durationMs} ms` : "";
      return { level: "info", text: `${WORDS[event.operation].done} ${printable(event.id)}${took}` };
    }
    case "scratch":
      return { level: "debug", text: `${WORDS[event.operation].doing} ${printable(event.id)} on a scratch database` };
    case "hook":
      return { level: "info", text: `${STAGES[event.stage]}: ${printable(event.id)}` };
    case "statement":
      return { level: "debug", text: event.text };
    case "backfill": {
      const count = `${printable(event.table)}: ${plural(event.updated, "row")} updated`;
      if (event.percent === 100) return { level: "info", text: `Backfilled ${count}` };
      return {
        level: "debug",
        text: `Backfilling ${count}${event.percent === null ? "" : `, about ${event.percent}%`}`,
      };
    }
    case "retry":
      return {
        level: "warn",
        text: `${printable(event.id)} timed out waiting for a table lock; retry ${event.attempt} in ${event.delayMs} ms`,
      };
    case "output":
      return { level: "info", text: event.text };
    case "stage":
    case "wait":
      return { level: "info", text: event.message };
    case "notice":
      return { level: "debug", text: event.message };
    case "warning":
      return { level: "warn", text: event.message };
  }
}

/** Returns a function that sends each event to the caller's listener and logger. It sends each warning only once. */
export function emitterFor({ onEvent, logger }: { onEvent?: Emit; logger?: Logger }): Emit {
  const warned = new Set<string>();
  return (event) => {
    if (event.type === "warning") {
      if (warned.has(event.message)) return;
      warned.add(event.message);
    }
    onEvent?.(event);
    if (!logger) return;
    const { level, text } = describeEvent(event);
    logger[level]?.(text);
  };
}
