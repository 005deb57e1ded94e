import type { TablePath } from "../engine/table-keys.js";
import type { Db, ParameterChange, StepFunction } from "../migration.js";
import type { Statement } from "../text/sql/split.js";
import type { StatementKind } from "../text/sql/syntax.js";

/** The unit in which a migration's progress is counted. */
export type Task =
  | { type: "statement"; statement: Statement }
  /** A function has `parameters` of its own if a step of its migration changes one. */
  | { type: "function"; run: StepFunction; label: string; parameters?: Db["parameters"] }
  | BackfillTask
  /** Tasks that count as one. A tolerant block survives an error from the database. */
  | { type: "block"; tasks: Task[]; tolerant: boolean; change?: ParameterChange };

/** An UPDATE that runs in batches, each of which commits. */
export interface BackfillTask {
  type: "backfill";
  /** The table as the migration names it. */
  table: string;
  path: TablePath;
  /** The UPDATE of all the rows. It ends in a condition, to which each batch adds its range. */
  statement: Statement;
  /** The names to which the UPDATE assigns, in lower case. */
  assigned: string[];
  batchSize: number;
  /** Whether an error from the database is ignored, as long as no batch has committed. */
  tolerant?: boolean;
}

export function kindOf(task: Task): StatementKind {
  if (task.type === "statement") return task.statement.kind;
  if (task.type === "function" || task.type === "backfill") return "call";
  const kinds = task.tasks.map(kindOf);
  if (kinds.includes("lock")) return "lock";
  if (kinds.length === 1 && kinds[0]) return kinds[0];
  return kinds.every((kind) => kind === "atomic" || kind === "session") ? "atomic" : "call";
}

export function isControl(kind: StatementKind): boolean {
  return kind === "begin" || kind === "commit" || kind === "rollback";
}

/** Returns the index of the last task that does more than change the session. */
export function lastEffectOf(tasks: readonly Task[]): number {
  return tasks.findLastIndex((task) => kindOf(task) !== "session");
}

export function leavesOf(task: Task): Exclude<Task, { type: "block" }>[] {
  return task.type === "block" ? task.tasks.flatMap(leavesOf) : [task];
}

export function statementsOf(tasks: readonly Task[]): Statement[] {
  return tasks.flatMap(leavesOf).flatMap((leaf) => (leaf.type === "function" ? [] : [leaf.statement]));
}

/** Returns the task as SQL, with a comment in place of a function. */
export function textOf(task: Task): string {
  if (task.type === "block") return task.tasks.map(textOf).join("\n");
  if (task.type === "function") return `-- ${task.label}`;
  if (task.type === "backfill") return `-- A backfill, in batches by key:\n${task.statement.text};`;
  const { text, input } = task.statement;
  return input === undefined ? `${text};` : `${text};\n${input}\\.`;
}
