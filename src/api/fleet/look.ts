import type { Context } from "../../config/context.js";
import type { MigrateEvent } from "../../events.js";
import type { Project } from "../../sources/project.js";
import type { Reading } from "./shared-reader.js";
import type { FleetTarget } from "./targets.js";

/**
 * How a target's work on a shared connection ended. `events` have yet to be reported. "own-connection" means that the
 * work failed, or could not be done exactly there.
 */
export type Look<T> = { result: T; events: MigrateEvent[] } | "would-write" | "own-connection";

/**
 * Runs `work` with the shared connection in the place of the target's read-only one. Its events are held back, since
 * the work may have to be done again. Only a look that has `beforeWriting` may go on to write. It does so on a
 * connection of its own, and from then on its events and its error are the caller's.
 */
export async function lookAt<T>(
  { sharing }: FleetTarget,
  project: Project,
  reading: Reading,
  work: (project: Project) => Promise<T>,
  beforeWriting?: () => Promise<void>,
): Promise<Look<T>> {
  if (!sharing) return "own-connection";
  const events = [...reading.greeting];
  let isWriting = false;
  // The ending is kept here, because the work may catch the error that is meant to stop it.
  let ending: Extract<Look<T>, string> | undefined;

  function stop(why: typeof ending): Promise<never> {
    ending ??= why;
    return Promise.reject(new Error("The target cannot be read on the shared connection."));
  }
  const giveUp = (): Promise<never> => stop("own-connection");
  const isSound = (): boolean => ending === undefined && reading.notices.length === 0;

  const lend: Context["lend"] = async (settings, access) => {
    if (isWriting) return undefined;
    if (settings !== project.settings || access === "inspect" || !isSound()) return giveUp();
    if (access === "read") return reading.connection.backendFor({ tenant: sharing.tenant, giveUp });
    if (!beforeWriting) return stop("would-write");
    isWriting = true;
    await beforeWriting();
    for (const event of events.splice(0)) project.emit(event);
    return undefined;
  };

  try {
    const result = await work({
      ...project,
      lend,
      emit: (it) => (isWriting ? project.emit(it) : void events.push(it)),
    });
    if (isWriting || isSound()) return { result, events };
  } catch (error) {
    if (isWriting) throw error;
  }
  return ending ?? "own-connection";
}
