import type { Migration } from "../../migration.js";
import { DIFFERENCES_SHOWN, describeDifferences } from "../../schema/report.js";
import { countsAsRestored } from "../../schema/restored.js";
import { onScratchDatabase } from "../../schema/scratch/base.js";
import { type Scratch, withScratch } from "../../schema/scratch/scratch.js";
import type { ScratchSetup } from "../../schema/scratch/setup.js";
import { LostTrack, type Moment, type Timeline, withTimeline } from "../../schema/timeline.js";
import { describeNotCompared } from "../../schema/unread.js";
import type { Project } from "../../sources/project.js";
import { membersOf } from "../../sources/sql/squashed.js";
import { tryRollingBack, undoneBy } from "../squash/rollback.js";
import { failureOf } from "./failure.js";
import { aboutFile, type Finding, fromMessage } from "./finding.js";

/** What one scratch database showed. A fault leaves it in doubt, so the replay resumes on a new one. */
interface Stretch {
  findings: Finding[];
  end: "done" | "stuck" | { resumeAt: number };
}

/** What a replay runs. */
interface Course {
  listed: readonly Migration[];
  hooks: readonly Migration[];
  /** The ids of the migrations whose rollbacks are known to be faulty, and are not tried. */
  forwardOnly: ReadonlySet<string | null>;
}

/**
 * Applies each migration, rolls it back and applies it again. `complete` is true if every migration could be applied.
 */
export async function replay(
  project: Project,
  setup: ScratchSetup,
  { listed, hooks, forwardOnly }: Course,
): Promise<{ findings: Finding[]; complete: boolean }> {
  const migrations: Migration[] = [];
  const holders = new Map<string | null, string>();
  // A squash goes member by member, since some of them may have no rollback.
  for (const migration of listed) {
    for (const member of await membersOf(migration)) {
      migrations.push(member);
      holders.set(member.id, migration.id);
    }
  }
  const untried = new Set(migrations.map(({ id }) => id).filter((id) => forwardOnly.has(holders.get(id) ?? id)));
  const course: Course = { listed: migrations, hooks, forwardOnly: untried };
  const findings: Finding[] = [];
  let end: Stretch["end"] = { resumeAt: 0 };
  while (typeof end !== "string") {
    const stretch: Stretch = await replayFrom(project, setup, course, end.resumeAt);
    findings.push(...stretch.findings.map((it) => ({ ...it, migration: holders.get(it.migration) ?? it.migration })));
    end = stretch.end;
  }
  if (end === "stuck") return { findings, complete: false };
  for (const [index, migration] of listed.entries()) {
    const isFaulty =
      forwardOnly.has(migration.id) || findings.some((it) => it.migration === migration.id && it.severity === "error");
    const fault = isFaulty ? undefined : await asOneSquash(project, setup, listed.slice(0, index), migration);
    if (fault) findings.push(fault);
    if (fault?.rule === "apply-fails") return { findings, complete: false };
  }
  return { findings, complete: true };
}

/** A scratch database, and the timeline of its schema. */
interface Stage {
  scratch: Scratch;
  setup: ScratchSetup;
  timeline: Timeline;
}

/** Builds a new scratch database up to the migration at the index `from`, and replays the rest there. */
async function replayFrom(project: Project, setup: ScratchSetup, course: Course, from: number): Promise<Stretch> {
  // `withScratch` may start its work again on another database, so the work changes nothing out here.
  const reading = (manner: "changes" | "whole"): Promise<Stretch> =>
    withScratch(project, setup, async (scratch) => {
      for (const migration of course.listed.slice(0, from)) await scratch.run(migration, "apply");
      return withTimeline(scratch.tables, setup.toolkit, manner, (timeline) =>
        replayEach(project, { scratch, setup, timeline }, course, from),
      );
    });
  return reading("changes").catch((error: unknown) =>
    error instanceof LostTrack ? reading("whole") : Promise.reject(error),
  );
}

async function replayEach(
  { settings }: Project,
  stage: Stage,
  { listed: migrations, hooks, forwardOnly }: Course,
  from: number,
): Promise<Stretch> {
  const { scratch, setup, timeline } = stage;
  const findings: Finding[] = [];
  const watchLocks = setup.toolkit.lockWatcher?.(scratch.tables.backend);
  let before = await timeline.advance();
  for (const [index, migration] of [...[...migrations, ...hooks].entries()].slice(from)) {
    const watch = await watchLocks?.();
    const failed = await failureOf(scratch.run(migration, "apply", watch));
    if (failed) {
      const message = onScratchDatabase(failed, settings);
      findings.push(fromMessage(migration, { severity: "error", rule: "apply-fails", message }));
      return { findings, end: "stuck" };
    }
    const effects = (await watch?.report()) ?? [];
    findings.push(...effects.map((message) => aboutFile(migration, { severity: "note", rule: "locks", message })));
    if (index >= migrations.length) continue;
    const after = await timeline.advance();
    for (const unread of timeline.unreadSince(before)) {
      const message = `The replay cannot compare ${describeNotCompared(unread, "the scratch database")}`;
      findings.push(aboutFile(migration, { severity: "warning", rule: "not-compared", message }));
    }
    const fault = forwardOnly.has(migration.id) ? undefined : await roundTrip(stage, migration, before, after);
    if (fault) return { findings: [...findings, fault], end: { resumeAt: index + 1 } };
    if (index === migrations.length - 1) await timeline.verify();
    before = after;
  }
  return { findings, end: "done" };
}

/** If the migration is a squash, this runs it whole in both directions, as an empty database does. */
async function asOneSquash(
  project: Project,
  setup: ScratchSetup,
  earlier: readonly Migration[],
  squash: Migration,
): Promise<Finding | undefined> {
  const members = await membersOf(squash);
  if (members.length < 2) return undefined;
  const { failure, differences } = await tryRollingBack(project, setup, earlier, [squash]);
  const undoesAll = (await undoneBy(squash, setup)).length === members.length;
  if (failure) {
    // Where a member has no rollback, those of the others may have failed before they were merged, too.
    const isOld =
      failure.direction === "rollback" &&
      !undoesAll &&
      (await tryRollingBack(project, setup, earlier, members)).failure;
    const lead = isOld
      ? "Not every migration in this squash has a rollback, and the merged rollback of the others fails."
      : "The migrations in this squash work one by one, but not merged in one transaction.";
    const message = `${lead} ${failure.message}`;
    return fromMessage(squash, { severity: isOld ? "warning" : "error", rule: `${failure.direction}-fails`, message });
  }
  if (!undoesAll || differences.length === 0) return undefined;
  const comparison = { left: "before the squash", right: "after its rollback", differences };
  const message = `The squash's merged rollback does not restore the schema.\n${describeDifferences(comparison, DIFFERENCES_SHOWN)}`;
  return aboutFile(squash, { severity: "error", rule: "rollback-differs", message });
}

async function roundTrip(
  { scratch, setup, timeline }: Stage,
  migration: Migration,
  before: Moment,
  after: Moment,
): Promise<Finding | undefined> {
  if ((await scratch.compile(migration, "rollback")).tasks.length === 0) return undefined;
  const legs = [
    {
      direction: "rollback",
      expected: before,
      rule: "rollback",
      left: "before the migration",
      right: "after its rollback",
    },
    {
      direction: "apply",
      expected: after,
      rule: "reapply",
      left: "applied once",
      right: "rolled back and applied again",
    },
  ] as const;
  for (const { direction, expected, rule, left, right } of legs) {
    const failed = await failureOf(scratch.run(migration, direction));
    const lead = direction === "apply" ? "This migration cannot be applied again after its rollback. " : "";
    if (failed) return fromMessage(migration, { severity: "error", rule: `${rule}-fails`, message: lead + failed });
    await timeline.advance();
    const differences = timeline.differencesSince(expected, countsAsRestored(setup.toolkit));
    if (differences.length === 0) continue;
    await timeline.verify();
    const headline =
      direction === "apply"
        ? "Applying this migration again after its rollback builds a different schema."
        : "This migration's rollback does not restore the schema.";
    const message = `${headline}\n${describeDifferences({ left, right, differences }, DIFFERENCES_SHOWN)}`;
    return aboutFile(migration, { severity: "error", rule: `${rule}-differs`, message });
  }
  return undefined;
}
