import { sleep } from "../../abort.js";
import { MigrateError } from "../../errors.js";
import { emitterFor } from "../../events.js";
import { develop } from "../migrate.js";
import type { DevelopOptions } from "../migrate-options.js";
import { openProject } from "../project.js";
import { forgetEditedModules } from "../testing/used-files.js";
import { editedBetween, type Look, looker, looksAlike } from "./look.js";

export interface DevelopOnChangeOptions extends Omit<DevelopOptions, "edited" | "one" | "dryRun" | "migrations"> {
  /**
   * Called for each run in place of `develop`, for example to generate types after the run. Pass the argument on to
   * `develop`: it has the options of the watch, and says which migrations were edited.
   */
  run?: ((options: DevelopOptions) => Promise<unknown>) | undefined;
  /** Called with the error of each run that fails. By default the error becomes a warning. Throw to end the watch. */
  onError?: ((error: MigrateError) => void) | undefined;
}

const INTERVAL_MS = 150;
/** A large project is looked at less often, so that looking takes at most this share of the time. */
const LOOKING_SHARE = 0.1;
const CODE = /\.[cm]?[jt]sx?$/;

/**
 * Brings the database up to date, and does so again after each change to the migrations or to what their code imports.
 * A run that fails does not end the watch. The call resolves when `signal` fires, or rejects if that interrupts a run.
 *
 * The files are polled. Unlike the system's notifications, that also works in a container's mounts, and after an editor
 * or git has replaced a file or a whole folder.
 */
export async function developOnChange(options: DevelopOnChangeOptions = {}): Promise<void> {
  const { signal, run = develop } = options;
  const { onError = ({ message }) => emitterFor(options)({ type: "warning", message }) } = options;
  // Without sources or a database, there is nothing to wait for.
  (await openProject(options)).settings.target();
  const look = looker(options);

  /** Resolves to the files once they differ from `seen` and have stopped changing, or to nothing after the signal. */
  async function nextChange(seen: Look): Promise<Look | undefined> {
    for (let last = seen, pauseMs = INTERVAL_MS; ; ) {
      await sleep(pauseMs, signal).catch(() => undefined);
      if (signal?.aborted) return undefined;
      const started = performance.now();
      const now = await look();
      if (looksAlike(now, last) && !looksAlike(now, seen)) return now;
      pauseMs = Math.max(INTERVAL_MS, looksAlike(now, seen) ? (performance.now() - started) / LOOKING_SHARE : 0);
      last = now;
    }
  }

  /** The edited migrations that no run has redone yet. */
  const due = new Set<string>();
  let readable: Look | undefined;
  for (let now: Look | undefined = await look(); now; now = await nextChange(now)) {
    try {
      for (const id of readable ? await editedBetween(readable, now) : []) due.add(id);
      if (now.project) readable = now;
      forgetEditedModules(now.used);
      await run({ ...options, edited: [...due] });
      due.clear();
    } catch (error) {
      if (!(error instanceof MigrateError) || signal?.aborted) throw error;
      for (const { id } of error.committed) due.delete(id);
      onError(error);
    }
    // A data file that a migration has itself written must not start another run.
    const after = now.used.length > 0 ? await look() : now;
    for (const { path } of after.used) if (!CODE.test(path)) now.versions.set(path, after.versions.get(path) ?? "");
  }
}
