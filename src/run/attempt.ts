import { throwIfAborted } from "../abort.js";
import { during, MigrateError } from "../errors.js";
import type { Checkpoint, Progress } from "../history/history.js";
import { readProgress } from "../history/read.js";
import type { Db } from "../migration.js";
import type { BackfillHost } from "./backfill/step.js";
import { bracketOf } from "./bracket.js";
import type { LockedDatabase } from "./locked-database.js";
import { checkpointsOf, doubtText, isUntouched, resumePoint, sessionReplay } from "./progress.js";
import type { Script } from "./script.js";
import { type BackfillTask, kindOf, lastEffectOf, leavesOf, type Task } from "./task.js";
import { type Sender, TaskRunner } from "./task-runner.js";
import type { HistoryWatch } from "./watch.js";

/** What a failed attempt left. With none of the fields, the database is as it was. */
export interface Aftermath {
  progress?: Progress;
  leftovers?: string;
  /** What was done about changes that the script made to the history tables. */
  repair?: string;
}

/**
 * One session's try at one script. It keeps to a single transaction for as long as it can. Once something has had to
 * commit, each commit carries a progress row that says how far it has got.
 */
export class Attempt {
  readonly taskRunner: TaskRunner;
  /** Whether every task joins the transaction: from the start or from a BEGIN, up to the next commit. */
  private sharing: boolean;
  /** Whether tasks that are safe in a transaction wait for the next commit, rather than each commit alone. */
  private grouping: boolean;
  private sessionRebuilt = false;
  private open = false;
  private index: number;
  /** The tasks before this are known to have committed. */
  private committed: number;
  private effectsBeforeTask = 0;
  /** False once a rollback has left something behind, or was not the runner's. */
  private undone = true;
  private readonly checkpointAt: (done: number) => Checkpoint;
  private readonly lastEffect: number;

  constructor(
    private readonly database: LockedDatabase,
    private readonly script: Script,
    private readonly from: number,
    parameters: Db["parameters"],
    private readonly watch: HistoryWatch,
  ) {
    const { tables, emit, signal, scratchGuard } = database;
    const { id } = script.migration;
    this.taskRunner = new TaskRunner({ id, backend: tables.backend, emit, signal, parameters, scratchGuard, watch });
    this.sharing = this.sharesFrom(from);
    this.grouping = this.transactional;
    this.index = from;
    this.committed = from;
    this.checkpointAt = checkpointsOf(script.tasks);
    this.lastEffect = lastEffectOf(script.tasks);
  }

  /** The task that was running, if the attempt failed in one. */
  get task(): Task | undefined {
    return this.script.tasks[this.index];
  }

  /** Runs the script's remaining tasks. `record` writes the history row, inside the last transaction. */
  async run(record: () => Promise<void>): Promise<void> {
    if (this.sessionRebuilt) this.index = this.committed;
    else await this.rebuildSession().then(() => this.refuseImpossibleBackfills());
    for (let task = this.task; task; this.index++, task = this.task) {
      this.effectsBeforeTask = this.taskRunner.effects;
      await this.runTask(task);
      this.followAutocommit(task);
    }
    await this.begin();
    await this.database.asOwner(() => this.watch.verify().then(record));
    await this.commit();
  }

  /**
   * Rolls back after a failure, and says whether the script can be tried again. The script can go on from the last
   * commit if `run` is called again, in this session, whose temporary tables and variables the rest may need.
   */
  async rewind(): Promise<"start-over" | "go-on" | "stuck"> {
    const { tables } = this.database;
    const nothingEscaped = this.open && tables.backend.dialect.transactionalDdl;
    await this.undo();
    if (!this.undone || (await this.leftovers())) return "stuck";
    if (!nothingEscaped) {
      const stored = await tables.transaction(() => this.storedProgress());
      if (this.settleDoubt(stored)?.inDoubt) return "stuck";
      // Even DDL that fails commits what came before it, along with the row that put its task in doubt.
      if (stored?.inDoubt?.ifDone.done === this.index + 1) this.committed = this.index;
    }
    this.sharing = this.sharesFrom(this.committed);
    return this.committed === 0 ? "start-over" : "go-on";
  }

  /** Undoes what can be undone after a failure, and makes the history say exactly what is left. */
  async settle(): Promise<Aftermath> {
    const { tables, writer } = this.database;
    const { backend } = tables;
    const { id } = this.script.migration;
    await this.undo();
    await backend.reset?.();
    const repair = await this.watch.repair();
    if (repair) {
      // The script may have removed its own progress row, so the row is written anew from what this attempt saw.
      const reached = Math.min(this.index + 1, this.script.tasks.length);
      const progress = this.progress(this.committed, this.committed < reached ? reached : undefined);
      const saving = tables.transaction(() => this.save(progress));
      return saving.then(() => ({ progress, repair })).catch(() => ({ repair }));
    }
    const { undone } = this;
    const stored = await readProgress(tables, id);
    if (stored && stored.direction !== this.script.direction && undone) return { progress: stored };
    const leftovers = await this.leftovers();
    const progress = undone ? this.settleDoubt(stored) : this.progress(this.committed, this.index + 1);
    if (progress && isUntouched(id, progress, this.database.history) && !leftovers) {
      await tables.transaction(() => writer.clearProgress(id));
      return {};
    }
    if (progress && progress !== stored) await tables.transaction(() => writer.saveProgress(id, progress));
    return { progress, leftovers };
  }

  private async undo(): Promise<void> {
    if (!(await this.database.tables.backend.rollback())) this.undone = false;
    this.open = false;
  }

  private async rebuildSession(): Promise<void> {
    for (const statement of sessionReplay(this.script, this.from, this.database.tables.backend.dialect)) {
      const task: Task = { type: "statement", statement };
      await this.taskRunner.perform(task, false);
      this.followAutocommit(task);
    }
    this.sessionRebuilt = true;
  }

  private followAutocommit(task: Task): void {
    const { dialect } = this.database.tables.backend;
    const autocommit = task.type === "statement" ? dialect.autocommitAfter?.(task.statement.text) : undefined;
    if (autocommit !== undefined) this.grouping = this.transactional || !autocommit;
  }

  private storedProgress(): Promise<Progress | undefined> {
    const { tables, asOwner } = this.database;
    const read = (): Promise<Progress | undefined> => readProgress(tables, this.script.migration.id);
    return during(`Reading the history table ${tables.plainName("progress")}`, () => asOwner(read));
  }

  /** Takes a task out of doubt where this attempt saw how it ended. */
  private settleDoubt(stored: Progress | undefined): Progress | undefined {
    if (!stored?.inDoubt) return stored;
    const { ifDone } = stored.inDoubt;
    if (ifDone.done <= this.committed) return this.progress(this.committed);
    const didNothing = ifDone.done === this.index + 1 && this.taskRunner.effects === this.effectsBeforeTask;
    return didNothing ? { ...stored, inDoubt: undefined } : stored;
  }

  private get transactional(): boolean {
    return this.script.directives.transactional ?? true;
  }

  /** The tasks at the start of a script share a transaction, and so do those that follow a backfill. */
  private sharesFrom(index: number): boolean {
    return this.transactional && (index === 0 || this.script.tasks[index - 1]?.type === "backfill");
  }

  private async runTask(task: Task): Promise<void> {
    const { backend } = this.database.tables;
    const { transactionalDdl } = backend.dialect;
    const kind = kindOf(task);
    throwIfAborted(this.database.signal);
    if (task.type === "backfill") {
      await this.runBackfill(task);
    } else if (kind === "begin") {
      this.sharing = true;
      await this.begin(task.type === "statement" ? task.statement.text : undefined);
    } else if (kind === "commit") {
      // A COMMIT that closes the file waits for the history row.
      if (this.index < this.lastEffect) await this.checkpoint();
    } else if (kind === "rollback") {
      await backend.rollback();
      this.open = false;
      await this.checkpoint();
    } else if (kind === "session") {
      if (this.sharing) await this.begin();
      await this.taskRunner.perform(task, this.open);
      if (!this.open) this.committed = this.index + 1;
    } else if (kind === "atomic" || (kind === "other" && this.sharing && transactionalDdl)) {
      await this.runInside(task);
    } else if (kind === "call" && (this.sharing || (this.grouping && !transactionalDdl))) {
      await this.runWatched(task);
    } else {
      await this.runOutside(task);
    }
  }

  private async runInside(task: Task): Promise<void> {
    await this.begin();
    const batched = this.sharing ? await this.taskRunner.performBatch(this.script.tasks, this.index) : 0;
    if (batched > 0) this.index += batched - 1;
    else await this.taskRunner.perform(task, true);
    // A cancelled statement can end without an error, as MySQL's SLEEP() does.
    throwIfAborted(this.database.signal);
    if (!this.sharing && !this.grouping) await this.checkpointUnlessLast();
  }

  /**
   * Runs code that may or may not commit. If the code does, it commits the row that puts it in doubt along with its
   * work.
   */
  private async runWatched(task: Task): Promise<void> {
    const { tables } = this.database;
    await this.begin();
    await this.save(this.progress(this.index, this.index + 1));
    await this.taskRunner.perform(task, true);
    throwIfAborted(this.database.signal);
    this.open = await tables.backend.inTransaction();
    if ((await this.storedProgress())?.inDoubt?.ifDone.done !== this.index + 1) {
      this.undone = false;
      await this.watch.verify();
      throw new MigrateError("MIGRATION_FAILED", "It rolled back the transaction that it was running in.");
    }
    if (this.open) return;
    this.committed = this.index + 1;
    await this.checkpointUnlessLast();
  }

  private async runOutside(task: Task): Promise<void> {
    const { backend } = this.database.tables;
    // IF NOT EXISTS would take the wreck of an earlier try for success.
    const leftovers = await this.leftovers();
    if (leftovers) throw new MigrateError("PARTIAL_MIGRATION", "An earlier try has left something in its way.");
    if (backend.queryInBracket && kindOf(task) === "other" && leavesOf(task).length === 1)
      return this.runInBracket(task);
    await this.commitWith(this.progress(this.index, this.index + 1), this.index);
    await this.taskRunner.perform(task, false);
    if (kindOf(task) === "call" && (await backend.inTransaction())) {
      throw new MigrateError("MIGRATION_FAILED", "It began a transaction and did not end it.");
    }
    this.committed = this.index + 1;
    // The row that puts the next one in doubt says that this one is done.
    const next = this.script.tasks[this.committed];
    if (!next || kindOf(next) !== "other") await this.checkpointUnlessLast();
  }

  private async refuseImpossibleBackfills(): Promise<void> {
    const tasks = this.script.tasks.slice(this.from);
    if (tasks.findLastIndex(({ type }) => type === "backfill") < 1) return;
    await (await import("./backfill/key.js")).refuseImpossible(this.database.tables.backend, tasks);
  }

  private async runBackfill(task: BackfillTask): Promise<void> {
    const { index, taskRunner, script } = this;
    const { tables, emit, signal } = this.database;
    const host: BackfillHost = {
      ...{ id: script.migration.id, backend: tables.backend, emit, signal, ifDone: this.checkpointAt(index + 1) },
      storedProgress: () => this.storedProgress().then((it) => (it?.direction === script.direction ? it : undefined)),
      begin: () => this.begin(),
      update: (statement) => taskRunner.update(statement),
      commitAt: (backfill) => this.commitWith({ ...this.progress(index), backfill }, index),
      finish: () => this.checkpointUnlessLast(),
      undo: () => this.undo(),
      ignore: (error) => taskRunner.ignore(error),
    };
    await (await import("./backfill/step.js")).runBackfill(host, task);
    this.sharing = this.transactional;
  }

  /** Sends a statement together with the row that puts it in doubt and the row that says how it ended. */
  private async runInBracket(task: Task): Promise<void> {
    const { backend } = this.database.tables;
    if (this.open)
      await (this.taskRunner.effects > 0 ? this.commitWith(this.progress(this.index), this.index) : this.commit());
    [this.sharing, this.committed] = [false, this.index];
    const inDoubt = this.progress(this.index, this.index + 1);
    const bracket = await bracketOf(this.database, this.script.migration.id, inDoubt, this.progress(this.index + 1));
    let recorded = false;
    const sender: Sender = async (text, options) => {
      const outcome = await backend.queryInBracket?.(text, bracket, options);
      recorded = outcome === "recorded";
      if (outcome !== "not-run") return;
      throwIfAborted(options.signal);
      await this.commitWith(inDoubt, this.index);
      await backend.query(text, options);
    };
    await this.taskRunner.perform(task, false, sender);
    this.committed = this.index + 1;
    if (!recorded) await this.checkpointUnlessLast();
  }

  private async leftovers(): Promise<string | undefined> {
    const { task } = this;
    return task?.type === "statement" ? this.database.tables.backend.leftovers?.(task.statement.text) : undefined;
  }

  private async begin(statement?: string): Promise<void> {
    if (!this.open) await this.database.tables.backend.begin(statement);
    this.open = true;
  }

  private async commit(): Promise<void> {
    await this.database.scratchGuard?.beforeCommit(this.database.tables.backend);
    await during("Committing", () => this.database.tables.backend.commit());
    this.open = false;
  }

  private async checkpointUnlessLast(): Promise<void> {
    if (this.index + 1 < this.script.tasks.length) await this.checkpoint();
  }

  private checkpoint(): Promise<void> {
    return this.commitWith(this.progress(this.index + 1), this.index + 1);
  }

  private async commitWith(progress: Progress, committed: number): Promise<void> {
    const { tables, writer, scratchGuard } = this.database;
    const atOnce = !this.open && !scratchGuard && tables.backend.autocommits?.();
    const saveAtOnce = (): Promise<boolean> => writer.saveProgressAtOnce(this.script.migration.id, progress);
    if (!atOnce || !(await during("Recording the migration's progress", saveAtOnce))) {
      if (this.open) await this.watch.glance();
      await this.begin();
      await this.save(progress);
      await this.commit();
    }
    this.sharing = false;
    this.committed = committed;
  }

  private save(progress: Progress): Promise<void> {
    return this.database.writer.saveProgress(this.script.migration.id, progress);
  }

  /**
   * Returns the progress in which the tasks before `done` have run, and those from there up to `inDoubtUpTo` may have.
   */
  private progress(done: number, inDoubtUpTo?: number): Progress {
    const { direction, tasks } = this.script;
    const { sessionChanged } = this.taskRunner;
    const progress = { direction, total: tasks.length, sessionChanged, ...this.checkpointAt(resumePoint(tasks, done)) };
    if (inDoubtUpTo === undefined) return progress;
    const ifDone = this.checkpointAt(Math.min(inDoubtUpTo, tasks.length));
    return { ...progress, inDoubt: { text: doubtText(tasks.slice(done, inDoubtUpTo)), ifDone } };
  }
}
