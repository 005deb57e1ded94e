import { throwIfAborted } from "../abort.js";
import { MigrateError } from "../errors.js";
import type { Db } from "../migration.js";
import { type Aftermath, leftoversAt, rewind, type Stop, settle } from "./aftermath.js";
import type { BackfillHost } from "./backfill/step.js";
import { runInBracket } from "./bracket.js";
import { Commits } from "./commits.js";
import type { LockedDatabase } from "./locked-database.js";
import { sessionReplay } from "./progress.js";
import type { Script } from "./script.js";
import { type BackfillTask, kindOf, lastEffectOf, leavesOf, type Task } from "./task.js";
import { TaskRunner } from "./task-runner.js";
import type { HistoryWatch } from "./watch.js";

/**
 * One session's try at one script. The attempt decides for each task whether it runs inside a transaction, and keeps to
 * a single transaction for as long as it can. Once something has had to commit, each commit carries a progress row.
 */
export class Attempt {
  readonly taskRunner: TaskRunner;
  private readonly commits: Commits;
  /** Whether every task joins the transaction: from the start or from a BEGIN, up to the next commit. */
  private sharing: boolean;
  /** Whether tasks that are safe in a transaction wait for the next commit, rather than each commit alone. */
  private grouping: boolean;
  private sessionRebuilt = false;
  private index: number;
  private effectsBeforeTask = 0;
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
    this.commits = new Commits(database, script, watch, this.taskRunner);
    this.commits.committed = from;
    this.sharing = this.sharesFrom(from);
    this.grouping = this.transactional;
    this.index = from;
    this.lastEffect = lastEffectOf(script.tasks);
  }

  /** Runs the script's remaining tasks. `record` writes the history row, inside the last transaction. */
  async run(record: () => Promise<void>): Promise<void> {
    const { tasks } = this.script;
    if (this.sessionRebuilt) this.index = this.commits.committed;
    else await this.rebuildSession().then(() => this.refuseImpossibleBackfills());
    for (let task = tasks[this.index]; task; task = tasks[++this.index]) {
      this.effectsBeforeTask = this.taskRunner.effects;
      await this.runTask(task);
      this.followAutocommit(task);
    }
    await this.commits.begin();
    await this.database.asOwner(() => this.watch.verify().then(record));
    await this.commits.commit();
  }

  /**
   * Rolls back after a failure, and says whether the script can be tried again. The script can go on from the last
   * commit if `run` is called again, in this session, whose temporary tables and variables the rest may need.
   */
  async rewind(): Promise<"start-over" | "go-on" | "stuck"> {
    if (!(await rewind(this.commits, this.stop))) return "stuck";
    const { committed } = this.commits;
    this.sharing = this.sharesFrom(committed);
    return committed === 0 ? "start-over" : "go-on";
  }

  /** Undoes what can be undone after a failure, and makes the history say exactly what is left. */
  settle(): Promise<Aftermath> {
    return settle(this.commits, this.stop);
  }

  private get stop(): Stop {
    return { index: this.index, didNothing: this.taskRunner.effects === this.effectsBeforeTask };
  }

  private get transactional(): boolean {
    return this.script.directives.transactional ?? true;
  }

  /** The tasks at the start of a script share a transaction, and so do those that follow a backfill. */
  private sharesFrom(index: number): boolean {
    return this.transactional && (index === 0 || this.script.tasks[index - 1]?.type === "backfill");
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

  private async runTask(task: Task): Promise<void> {
    const { commits } = this;
    const { backend } = this.database.tables;
    const { transactionalDdl } = backend.dialect;
    const kind = kindOf(task);
    throwIfAborted(this.database.signal);
    if (task.type === "backfill") {
      await this.runBackfill(task);
    } else if (kind === "begin") {
      this.sharing = true;
      await commits.begin(task.type === "statement" ? task.statement.text : undefined);
    } else if (kind === "commit") {
      // A COMMIT that closes the file waits for the history row.
      if (this.index < this.lastEffect) await this.checkpoint();
    } else if (kind === "rollback") {
      await backend.rollback();
      commits.open = false;
      await this.checkpoint();
    } else if (kind === "session") {
      if (this.sharing) await commits.begin();
      await this.taskRunner.perform(task, commits.open);
      if (!commits.open) commits.committed = this.index + 1;
    } else if (kind === "atomic" || (kind === "other" && this.sharing && transactionalDdl)) {
      await this.runInside(task);
    } else if (kind === "call" && (this.sharing || (this.grouping && !transactionalDdl))) {
      await this.runWatched(task);
    } else {
      await this.runOutside(task);
    }
  }

  private async runInside(task: Task): Promise<void> {
    await this.commits.begin();
    const batched = this.sharing ? await this.taskRunner.performBatch(this.script.tasks, this.index) : 0;
    if (batched > 0) this.index += batched - 1;
    else await this.taskRunner.perform(task, true);
    // A cancelled statement can end without an error, as MySQL's SLEEP() does.
    throwIfAborted(this.database.signal);
    if (!this.sharing && !this.grouping) await this.checkpointUnlessLast();
  }

  /** Runs code that may or may not commit. Code that commits also commits the row that puts it in doubt. */
  private async runWatched(task: Task): Promise<void> {
    const { commits, index } = this;
    await commits.begin();
    await commits.save(commits.progress(index, index + 1));
    await this.taskRunner.perform(task, true);
    throwIfAborted(this.database.signal);
    commits.open = await this.database.tables.backend.inTransaction();
    if ((await commits.stored())?.inDoubt?.ifDone.done !== index + 1) {
      commits.undone = false;
      await this.watch.verify();
      throw new MigrateError("MIGRATION_FAILED", "The migration rolled back the transaction that it was running in.");
    }
    if (commits.open) return;
    commits.committed = index + 1;
    await this.checkpointUnlessLast();
  }

  /** Runs a task that commits by itself. The task is in doubt while it runs. */
  private async runOutside(task: Task): Promise<void> {
    const { commits, index } = this;
    const { backend } = this.database.tables;
    // IF NOT EXISTS would take the wreck of an earlier try for success.
    if (await leftoversAt(commits, index))
      throw new MigrateError(
        "PARTIAL_MIGRATION",
        "An earlier attempt left an unfinished object in the database, so this statement cannot run yet.",
      );
    this.sharing = false;
    let recorded: boolean;
    if (backend.queryInBracket && kindOf(task) === "other" && leavesOf(task).length === 1) {
      recorded = await runInBracket(commits, this.taskRunner, task, index);
    } else {
      await commits.commitAt(index, commits.progress(index, index + 1));
      await this.taskRunner.perform(task, false);
      if (kindOf(task) === "call" && (await backend.inTransaction()))
        throw new MigrateError("MIGRATION_FAILED", "The migration began a transaction and did not end it.");
      // The row that puts the next task in doubt also says that this task is done.
      const next = this.script.tasks[index + 1];
      recorded = next !== undefined && kindOf(next) === "other";
    }
    commits.committed = index + 1;
    if (!recorded) await this.checkpointUnlessLast();
  }

  private async refuseImpossibleBackfills(): Promise<void> {
    const tasks = this.script.tasks.slice(this.from);
    if (tasks.findLastIndex(({ type }) => type === "backfill") < 1) return;
    await (await import("./backfill/key.js")).refuseImpossible(this.database.tables.backend, tasks);
  }

  private async runBackfill(task: BackfillTask): Promise<void> {
    const { index, taskRunner, script, commits } = this;
    const { tables, emit, signal } = this.database;
    const host: BackfillHost = {
      ...{ id: script.migration.id, backend: tables.backend, emit, signal, ifDone: commits.checkpointAt(index + 1) },
      storedProgress: () => commits.stored().then((it) => (it?.direction === script.direction ? it : undefined)),
      begin: () => commits.begin(),
      update: (statement) => taskRunner.update(statement),
      commitAt: (backfill) => commits.commitAt(index, { ...commits.progress(index), backfill }),
      finish: () => this.checkpointUnlessLast(),
      undo: () => commits.undo(),
      ignore: (error) => taskRunner.ignore(error),
    };
    await (await import("./backfill/step.js")).runBackfill(host, task);
    this.sharing = this.transactional;
  }

  /** The last task needs no progress row, since the history row follows it. */
  private async checkpointUnlessLast(): Promise<void> {
    if (this.index + 1 < this.script.tasks.length) await this.checkpoint();
  }

  /** Commits the running task, and all before it. */
  private async checkpoint(): Promise<void> {
    await this.commits.commitAt(this.index + 1);
    this.sharing = false;
  }
}
