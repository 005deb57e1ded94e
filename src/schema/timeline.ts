import type { Parts, SchemaFollower } from "../engine/schema-follower.js";
import type { SchemaObject } from "../engine/schema-object.js";
import type { Toolkit } from "../engine/toolkit.js";
import { MigrateError } from "../errors.js";
import type { HistoryTables } from "../history/tables.js";
import { type Difference, diff, type Likeness } from "./diff.js";
import { withoutHistory } from "./snapshot.js";
import { type NotCompared, notCompared } from "./unread.js";

/** A state of the schema. Each moment links only to the next one, so a moment that nobody holds is freed. */
export interface Moment {
  /** The next moment, and the parts that it replaced, as they were at this moment. */
  next?: { moment: Moment; replaced: Parts };
}

/** Follows the schema of a scratch database, and compares its latest moment with earlier ones. */
export interface Timeline {
  /** Reads what has changed in the database, and resolves to the new latest moment. */
  advance(): Promise<Moment>;
  /** Finds what `diff` finds between whole snapshots of an earlier moment and of the latest one. */
  differencesSince(earlier: Moment, alike?: Likeness): Difference[];
  /** Lists the objects that cannot be read at the latest moment, except those that were unread at the earlier one. */
  unreadSince(earlier: Moment): NotCompared[];
  /** Takes a whole snapshot, and throws `LostTrack` if the latest moment differs from the snapshot. */
  verify(): Promise<void>;
}

/** The engine's follower has failed or has missed a change. The work has to start again, with whole snapshots. */
export class LostTrack extends Error {}

/**
 * Calls `work` with a timeline of the database's schema. In the manner "changes", the timeline reads only the parts that
 * have changed, if the engine can tell which those are. Otherwise the timeline takes a whole snapshot for each moment.
 */
export async function withTimeline<T>(
  tables: HistoryTables,
  toolkit: Toolkit,
  manner: "changes" | "whole",
  work: (timeline: Timeline) => Promise<T>,
): Promise<T> {
  const snapshot = (): Promise<SchemaObject[]> => toolkit.snapshot(tables.backend, { builtByUser: true });
  const follower = manner === "changes" ? await toolkit.followSchema?.(tables.backend).catch(loseTrack) : undefined;
  if (!follower) return work(timelineOf(tables, async () => new Map([["whole", await snapshot()]])));
  return work(timelineOf(tables, () => follower.changes().catch(loseTrack), snapshot)).finally(follower.close);
}

/** A follower may need a second connection, which the server may refuse or end. */
function loseTrack(error: unknown): never {
  throw error instanceof MigrateError ? new LostTrack(error.message) : error;
}

/** Without `snapshot`, the changes are trusted. */
function timelineOf(
  tables: HistoryTables,
  readChanges: SchemaFollower["changes"],
  snapshot?: () => Promise<SchemaObject[]>,
): Timeline {
  const parts = new Map<string, readonly SchemaObject[]>();
  let latest: Moment = {};
  const objectsAt = (keys: Iterable<string>): SchemaObject[] => [...keys].flatMap((key) => parts.get(key) ?? []);
  const wholeWith = (replaced: Parts = new Map()): SchemaObject[] =>
    withoutHistory([...new Map([...parts, ...replaced]).values()].flat(), tables);

  return {
    async advance() {
      const changes = await readChanges();
      const replaced = new Map([...changes.keys()].map((key) => [key, parts.get(key) ?? []]));
      for (const [key, objects] of changes) objects.length > 0 ? parts.set(key, objects) : parts.delete(key);
      latest.next = { moment: {}, replaced };
      latest = latest.next.moment;
      return latest;
    },
    differencesSince(earlier, alike) {
      const replaced = replacedSince(earlier);
      // The replaced parts can show that nothing differs. Whether a difference counts may depend on other objects.
      if (diff([...replaced.values()].flat(), objectsAt(replaced.keys()), alike).length === 0) return [];
      return diff(wholeWith(replaced), wholeWith(), alike);
    },
    unreadSince(earlier) {
      const replaced = replacedSince(earlier);
      if (!objectsAt(replaced.keys()).some(({ unread }) => unread)) return [];
      const known = notCompared(wholeWith(replaced), []);
      return notCompared(wholeWith(), []).filter(
        ({ kind, name }) => !known.some((it) => it.kind === kind && it.name === name),
      );
    },
    async verify() {
      const [missed] = snapshot ? diff(objectsAt(parts.keys()), await snapshot()) : [];
      if (missed) throw new LostTrack(`A change to ${missed.kind} ${missed.name} was missed.`);
    },
  };
}

/** Returns the parts that have been replaced since a moment, as they were at that moment. */
function replacedSince({ next }: Moment): Parts {
  return next ? new Map([...replacedSince(next.moment), ...next.replaced]) : new Map();
}
