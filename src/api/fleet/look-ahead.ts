import type { Project } from "../../sources/project.js";
import { type Look, lookAt } from "./look.js";
import type { Reading, SharedReader } from "./shared-reader.js";
import type { FleetTarget } from "./targets.js";

const MAX_STRIDE = 64;
const MAX_GROWTH = 4;
/** Long histories make the groups smaller, so that a health check hears of a target about this often. */
const GROUP_MS = 1000;
/** A distant server takes as long for a few targets as for one, so slowness never makes a group smaller than this. */
const MIN_SLOW_STRIDE = 4;

/** Does a command's work on one target. `project` is pointed at that target, and `reader` is the calling job's. */
export type RunTarget<T> = (target: FleetTarget, project: Project, reader: SharedReader) => Promise<T>;

/**
 * Returns a function that does `work` on one target, and at the same time tries it on the next few, all on the job's
 * shared connection. A target whose work only reads is then done when its turn comes. Any other target starts afresh at
 * its turn, so that neither a plan nor an error is ever taken from a look ahead.
 */
export function lookingAhead<T>(targets: readonly FleetTarget[], work: (project: Project) => Promise<T>): RunTarget<T> {
  const positions = new Map(targets.map((target, index) => [target, index]));
  const untouched = new Set(targets);
  const looks = new Map<FleetTarget, Promise<Look<T>>>();
  /** How many targets are read together. The number grows for as long as targets have nothing to write. */
  let stride = 1;

  /** Starts to look at the targets that follow `first`. Resolves when the connection has answered for all of them. */
  function lookBeyond(first: FleetTarget, project: Project, reading: Reading): Promise<Look<T>[]> {
    const at = positions.get(first) ?? 0;
    const next = targets
      .slice(at + 1, at + stride)
      .filter((it) => it.sharing?.address === reading.sharing.address && untouched.delete(it));
    return Promise.all(
      next.map((target) => {
        const look = lookAt(target, { ...project, settings: target.settings }, reading, work);
        looks.set(target, look);
        return look;
      }),
    );
  }

  async function leadGroup(target: FleetTarget, project: Project, reader: SharedReader): Promise<Look<T>> {
    const reading = await reader.open(project, target.sharing);
    if (!reading) return "own-connection";
    const began = performance.now();
    const others = lookBeyond(target, project, reading);
    let writes = false;
    const look = await lookAt(target, project, reading, work, async () => {
      [writes, stride] = [true, 1];
      await others;
      await reader.close();
    });
    const group = [look, ...(await others)];
    const affordable = Math.max(MIN_SLOW_STRIDE, Math.ceil((group.length * GROUP_MS) / (performance.now() - began)));
    if (!writes) stride = group.includes("would-write") ? 1 : Math.min(stride * MAX_GROWTH, MAX_STRIDE, affordable);
    return look;
  }

  return async (target, project, reader) => {
    untouched.delete(target);
    let look = await looks.get(target);
    looks.delete(target);
    if (look === undefined || look === "would-write") look = await leadGroup(target, project, reader);
    if (typeof look === "object") {
      for (const event of look.events) project.emit(event);
      return look.result;
    }
    await reader.close();
    const result = await work(project);
    reader.hasFailed = false;
    return result;
  };
}
