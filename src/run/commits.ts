import { during } from "../errors.js";
import type { Checkpoint, Progress } from "../history/history.js";
import { readProgress } from "../history/read.js";
import type { LockedDatabase } from "./locked-database.js";
import { checkpointsOf, doubtText, resumePoint } from "./progress.js";
import type { Script } from "./script.js";
import type { HistoryWatch } from "./watch.js";

/** The transactions of one try at one script, and the progress rows that record how much of the script has committed. */
export class Commits {
  /** Whether a transaction of the runner's is open. */
  open = false;
  /** How many of the script's tasks are known to have committed. */
  committed = 0;
  /** False once a rollback has left some changes behind, or the script has rolled back by itself. */
  undone = true;
  readonly checkpointAt: (done: number) => Checkpoint;

  constructor(
    readonly database: LockedDatabase,
    readonly script: Script,
    readonly watch: HistoryWatch,
    private readonly runner: { readonly sessionChanged: boolean },
  ) {
    this.checkpointAt = checkpointsOf(script.tasks);
  }

  /** Begins a transaction, unless one is open. `statement` is the script's own BEGIN. */
  async begin(statement?: string): Promise<void> {
    if (!this.open) await this.database.tables.backend.begin(statement);
    this.open = true;
  }

  async commit(): Promise<void> {
    const { tables, scratchGuard } = this.database;
    await scratchGuard?.beforeCommit(tables.backend);
    await during("Committing", () => tables.backend.commit());
    this.open = false;
  }

  async undo(): Promise<void> {
    if (!(await this.database.tables.backend.rollback())) this.undone = false;
    this.open = false;
  }

  /** Commits the tasks before `committed`, together with a progress row. */
  async commitAt(committed: number, progress: Progress = this.progress(committed)): Promise<void> {
    const { tables, writer, scratchGuard } = this.database;
    const atOnce = !this.open && !scratchGuard && tables.backend.autocommits?.();
    const saveAtOnce = (): Promise<boolean> => writer.saveProgressAtOnce(this.script.migration.id, progress);
    if (!atOnce || !(await during("Recording the migration's progress", saveAtOnce))) {
      if (this.open) await this.watch.glance();
      await this.begin();
      await this.save(progress);
      await this.commit();
    }
    this.committed = committed;
  }

  /** Writes the progress row in the open transaction. */
  save(progress: Progress): Promise<void> {
    return this.database.writer.saveProgress(this.script.migration.id, progress);
  }

  /** Reads the progress row, as this session sees it. */
  stored(): Promise<Progress | undefined> {
    const { tables, asOwner } = this.database;
    const read = (): Promise<Progress | undefined> => readProgress(tables, this.script.migration.id);
    return during(`Reading the history table ${tables.plainName("progress")}`, () => asOwner(read));
  }

  /**
   * Returns the progress in which the tasks before `done` have run, and those from there up to `inDoubtUpTo` may have.
   */
  progress(done: number, inDoubtUpTo?: number): Progress {
    const { direction, tasks } = this.script;
    const { sessionChanged } = this.runner;
    const progress = { direction, total: tasks.length, sessionChanged, ...this.checkpointAt(resumePoint(tasks, done)) };
    if (inDoubtUpTo === undefined) return progress;
    const ifDone = this.checkpointAt(Math.min(inDoubtUpTo, tasks.length));
    return { ...progress, inDoubt: { text: doubtText(tasks.slice(done, inDoubtUpTo)), ifDone } };
  }
}
