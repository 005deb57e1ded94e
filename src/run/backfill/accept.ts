import { MigrateError } from "../../errors.js";
import type { Progress } from "../../history/history.js";
import { checkpointsOf } from "../progress.js";
import type { Script } from "../script.js";
import { kindOf } from "../task.js";

/**
 * Says what becomes of a backfill's position when an edited migration is accepted, to resume at the task `done`. The
 * position holds if the backfill is still the next step. An edited backfill starts over if a person has `chosen` the
 * step, since that person says that the database lacks it.
 */
export function acceptedBackfill(
  { tasks, migration }: Script,
  { backfill, done: formerly }: Progress,
  done: number,
  chosen: boolean,
): Progress["backfill"] {
  if (!backfill) return undefined;
  const stepFrom = (index: number): number => tasks.findIndex((task, at) => at >= index && kindOf(task) !== "session");
  const checksumAt = (index: number): string => checkpointsOf(tasks.slice(index, index + 1))(1).checksum;
  const isBegun = (index: number): boolean => checksumAt(index) === backfill.position.step;
  const [next, former] = [stepFrom(done), stepFrom(formerly)];
  if (chosen && (next === -1 || (next > former && isBegun(former)))) return undefined;
  const { table } = backfill.position;
  const kept = { position: { ...backfill.position, step: checksumAt(next) }, ifDone: checkpointsOf(tasks)(next + 1) };
  if (isBegun(next)) return kept;
  const refuse = (problem: string): MigrateError => new MigrateError("USAGE", problem, { migration: migration.id });
  if (tasks.some((_, index) => index > next && isBegun(index)))
    throw refuse(
      `The backfill of ${table} has begun, and keeps its position only if it is the next step to run. Put new steps after the backfill.`,
    );
  if (chosen) return undefined;
  const task = tasks[next];
  if (task?.type === "backfill" && task.table === table) return kept;
  throw refuse(
    `The backfill of ${table} has begun, and is no longer the next step. Pass --resume-at to say where the migration should continue.`,
  );
}
