import { abortError } from "../../abort.js";
import { accessFor } from "../../config/engines.js";
import { MigrateError } from "../../errors.js";
import type { Emit } from "../../events.js";
import type { Project } from "../../sources/project.js";
import { plural, printable } from "../../text/phrases.js";
import { redact } from "../../text/redact.js";
import { type Options, openProject } from "../project.js";
import { lookingAhead } from "./look-ahead.js";
import { FleetError, type FleetOptions, type FleetResult, type TargetResult } from "./options.js";
import { type Job, workThrough } from "./queue.js";
import { SharedReader } from "./shared-reader.js";
import { type FleetTarget, findTargets } from "./targets.js";

/** What a command does on each target of a fleet. */
export interface TargetWork<Item> {
  run(project: Project): Promise<Pick<TargetResult<Item>, "migrations" | "plan" | "parameters">>;
  /** Set if `run` may ask the caller a question before it writes. Otherwise `run` may be tried early, and again. */
  mayAsk?: boolean;
  /** Picks from a target's error what the target did get done. */
  committedBefore?(error: MigrateError): Item[];
}

interface Visit<Item> {
  member: FleetTarget;
  result: TargetResult<Item>;
  /** When another run was first found at work on the target. */
  lockedSince?: number;
  timesLocked: number;
}

/** Thrown in place of waiting for a lock. */
class Locked extends Error {}

/** Reads the config and lists the files, once for all targets. */
export function openFleet(options: Options & FleetOptions): Promise<Project> {
  const { schemas: _, databases, failFast: __, jobs, canary, ...single } = options;
  for (const [name, value] of Object.entries({ jobs, canary })) {
    if (value === undefined || (Number.isInteger(value) && value >= 1)) continue;
    throw new MigrateError("USAGE", `"${name}" must be a whole number of at least 1, not ${value}.`);
  }
  // Whether a config file is looked for depends on whether a database is given.
  return openProject({ ...single, database: single.database ?? databases?.[0] });
}

/** Does the work on every target. Throws `FleetError` unless all of them are done. */
export async function runFleet<Item>(
  project: Project,
  options: Options & FleetOptions,
  work: TargetWork<Item>,
): Promise<FleetResult<Item>> {
  const reader = new SharedReader();
  return visitAll(project, options, work, reader).finally(() => reader.close());
}

async function visitAll<Item>(
  project: Project,
  options: Options & FleetOptions,
  work: TargetWork<Item>,
  reader: SharedReader,
): Promise<FleetResult<Item>> {
  const { emit, signal, settings } = project;
  const found = await findTargets(project, options, reader);
  const members = work.mayAsk ? found.map((member) => ({ ...member, sharing: undefined })) : found;
  const run = lookingAhead(members, work.run);
  const visits = members.map((member): Visit<Item> => {
    const { database, schema } = member;
    return { member, timesLocked: 0, result: { database, schema, status: "skipped", migrations: [], warnings: [] } };
  });
  const jobs = jobsFor(visits, options.jobs ?? 1);
  const failed: Visit<Item>[] = [];
  let ended = 0;

  async function visit(it: Visit<Item>, job: Job): Promise<"finished" | "later"> {
    const { member, result } = it;
    const tell: Emit = (event) => {
      if (event.type === "warning" && !result.warnings.includes(redact(event.message)))
        result.warnings.push(redact(event.message));
      emit({ ...event, target: member.name });
    };
    function onLocked(holder: string): void {
      // To pass over it once is routine. It is news when it is still locked after all the others.
      if (++it.timesLocked === 2) tell({ type: "wait", message: `Waiting for the migration lock, held by ${holder}` });
      it.lockedSince ??= Date.now();
      if (Date.now() - it.lockedSince < settings.lockTimeoutMs) throw new Locked();
      const waited = `Gave up after ${settings.lockTimeoutMs / 1000} s`;
      throw new MigrateError("LOCK_TIMEOUT", `${waited} of waiting for the migration lock, held by ${holder}`);
    }
    try {
      if (member.unreachable) throw member.unreachable;
      const own = { ...project, settings: member.settings, emit: tell, signal: job.signal, onLocked };
      Object.assign(result, await run(member, own, job.reader), { status: "done" });
    } catch (error) {
      if (error instanceof Locked) return "later";
      if (!(error instanceof MigrateError)) throw error;
      const { code, message, migration = null } = error;
      result.status = "failed";
      result.migrations = work.committedBefore?.(error) ?? [];
      result.error = { code, message, migration };
      failed.push(it);
    }
    tell({ type: "target", status: result.error ? "failed" : "done", ended: ++ended, total: visits.length });
    return "finished";
  }

  const anyFailed = (): boolean => failed.length > 0;
  let started = 0;
  // A target with nothing to do proves nothing, unless that is because another machine has just migrated it.
  for (let wanted = options.canary ?? 0; wanted > 0 && started < visits.length && !anyFailed(); ) {
    const canaries = visits.slice(started, started + wanted);
    await workThrough(canaries, { jobs, signal, reader, stopped: anyFailed }, visit);
    started += canaries.length;
    wanted -= canaries.filter(({ result, timesLocked }) => result.migrations.length > 0 || timesLocked > 0).length;
  }
  const canaryFailed = anyFailed();
  if (!canaryFailed) {
    await workThrough(
      visits.slice(started),
      { jobs, signal, reader, stopped: options.failFast ? anyFailed : undefined },
      visit,
    );
  }

  const targets = visits.map(({ result }) => result);
  if (ended === visits.length && !anyFailed()) return { targets };
  const skipped = ended < visits.length ? ` ${plural(visits.length - ended, "target")} not started.` : "";
  if (signal?.aborted) {
    const { code, message } = abortError(signal);
    throw new FleetError(code, message + skipped, targets);
  }
  const lead = canaryFailed ? "A canary failed." : `${failed.length} of ${plural(visits.length, "target")} failed.`;
  const [{ member, result }] = failed as [Visit<Item>];
  throw new FleetError(
    "FLEET_FAILED",
    `${lead}${skipped}\n${printable(member.name)}: ${result.error?.message}`,
    targets,
  );
}

/** A job may need two connections at once. If all jobs held one of a caller's pool, none would get its second. */
function jobsFor(visits: readonly Visit<unknown>[], wanted: number): number {
  let jobs = wanted;
  for (const { member } of visits.filter(({ member }) => !member.unreachable)) {
    const target = member.settings.target();
    const size = "handle" in target ? accessFor(target.handle).poolSize : undefined;
    if (size !== undefined) jobs = Math.min(jobs, Math.max(1, Math.floor(size / 2)));
  }
  return jobs;
}
