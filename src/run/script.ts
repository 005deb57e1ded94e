import { backfillOf } from "../backfill.js";
import type { Dialect } from "../engine/backend.js";
import { MigrateError } from "../errors.js";
import {
  type Client,
  type Direction,
  type Directives,
  type Filling,
  isCode,
  isHook,
  type Migration,
  type ParameterChange,
  type Step,
  type StepFunction,
} from "../migration.js";
import { doubtAbout } from "../sources/sql/doubts.js";
import { sqlSection } from "../sources/sql/sections.js";
import { type Bindings, fillSlots } from "../sources/sql/slots.js";
import { refuseOrphans } from "../sources/sql/squashed.js";
import { printable, shellWord } from "../text/phrases.js";
import { refusal, type Statement, split } from "../text/sql/split.js";
import { isControl, kindOf, leavesOf, statementsOf, type Task } from "./task.js";
import { withVerification } from "./verification.js";

/** One migration in one direction, ready to run. */
export interface Script {
  migration: Migration;
  direction: Direction;
  directives: Directives;
  tasks: Task[];
  warnings: string[];
  /**
   * The reason why the script must not be applied to a real database: its file may hold a rollback that would run
   * forwards.
   */
  doubt?: string;
  /** A likely cause of a failure, which the error then names. */
  adviceOnFailure?: string;
  /** The script has no statement, and no function that does anything. */
  isEmpty?: boolean;
  /** The script runs another program, to which the backend has to lend its session. */
  needsRelay?: boolean;
  /** The client whose variables the statements may have. */
  client?: Client;
}

/**
 * Splits a migration into tasks. With `force`, each statement and function survives an error from the database.
 * Without `filling`, a statement that has another tool's placeholder is refused.
 */
export async function compile(
  migration: Migration,
  direction: Direction,
  dialect: Dialect,
  force: boolean,
  filling?: Filling,
): Promise<Script> {
  const content = await migration.load();
  const { body } = content;
  const { id, name } = migration;
  const warnings = direction === "apply" ? [...content.warnings] : [];
  let directives = content.directives;
  let tasks: Task[];
  let written: Statement[] = [];
  if (body.type === "python") {
    const { python, file } = body;
    if (!python || !dialect.hasRelays) throw cannotRunPython(migration, direction, dialect, body.alternative);
    const { compilePython } = await import("./python.js");
    return { migration, direction, ...(await compilePython({ migration, python, file, direction, force })) };
  }
  const obstacle = content.obstacle?.(direction);
  if (obstacle) throw new MigrateError("BAD_MIGRATION", obstacle, { migration: id });
  if (body.type === "steps") {
    const numbered = number(body.steps);
    const lacking = numbered.filter(({ rollback }) => !rollback).length;
    if (direction === "rollback" && lacking > 0 && lacking < numbered.length) {
      warnings.push(
        `${id} has no rollback for ${lacking} of its ${numbered.length} steps, so the changes of those steps stay in the database.`,
      );
    }
    tasks = stepTasks(body.steps, {
      name,
      direction,
      dialect,
      numbers: new Map(numbered.map((it, at) => [it, at + 1])),
    });
    if (tasks.flatMap(leavesOf).some((leaf) => leaf.type === "function" && backfillOf(leaf.run))) {
      if (isHook(id)) throw backfillInHook(migration);
      tasks = (await import("./backfill/tasks.js")).withBackfills(tasks, name, dialect);
    }
  } else {
    const section = sqlSection(body, direction, dialect, filling);
    written = section.all;
    directives = { ...section.inferred, ...directives, ...section.directives };
    const members = body.member?.among ?? content.squashes;
    if (members) refuseOrphans(section.statements, members);
    if (content.squashes && direction === "rollback")
      warnings.push(describeSquash(id, content.squashes, section.statements));
    tasks = section.statements.filter(({ origin }) => !body.member || origin === body.member.id).map(toTask);
  }
  const isEmpty = tasks.every((task) => task.type === "function" && isBlank(task.run));
  const doubt = direction === "apply" ? doubtAbout(migration, content, written) : undefined;
  if (direction === "rollback" && isEmpty) {
    warnings.push(
      `${id} has no rollback: the migration is removed from the history, but its changes stay in the database.`,
    );
  }
  const isAuthored = body.type === "sql" ? !body.member : isCode(migration) && migration.files !== undefined;
  if (direction === "apply" && isAuthored && isEmpty && !doubt && !isHook(id)) {
    warnings.push(
      `${name} has no statements. After the migration is applied, anything that you add to the file will not run.`,
    );
  }
  refuseUnsupported(tasks, directives.transactional ?? true);
  // A forced run ignores errors, so a verify script could not stop it.
  if (direction === "apply" && !force) tasks = withVerification(tasks, body, dialect);
  const runnable = bindLockedSpans(force ? tasks.map(forced) : tasks);
  const client = body.type === "sql" ? body.client : undefined;
  return { migration, direction, directives, warnings, doubt, isEmpty, client, tasks: runnable };
}

/** Whether a function's body is empty, or has only the empty query that `new --ts` writes. */
function isBlank(run: StepFunction): boolean {
  const source = String(run).replace(/\/\*[\s\S]*?\*\/|^\s*\/\/.*/gm, "");
  return /^[\w\s]*\([\w\s,]*\)[\s=>]*\{\s*(await \w+\.(query\((["'`])\s*\3\)|sql`\s*`);?\s*)?\}$/.test(source);
}

/** Returns the script with a literal in the place of each parameter. */
export function bind(script: Script, bindings: Bindings, dialect: Dialect): Script {
  const own = { ...bindings, style: script.migration.slots ?? bindings.style };
  if (own.style === "declared" && own.declared.length === 0 && !script.client) return script;
  function bound(task: Task): Task {
    if (task.type === "block") return { ...task, tasks: task.tasks.map(bound) };
    if (task.type === "function") return task;
    const statement = fillSlots(task.statement, own, dialect);
    if (task.type === "backfill") return { ...task, statement };
    return toTask(script.client?.fill(statement, own.values, dialect) ?? statement);
  }
  return { ...script, tasks: script.tasks.map(bound) };
}

export function backfillInHook({ name }: Migration): MigrateError {
  const problem =
    "a hook cannot have a backfill, because the history does not record a hook's progress. Move the backfill to a migration.";
  return new MigrateError("BAD_MIGRATION", `${name}: ${problem}`);
}

function describeSquash(id: string, members: readonly string[], rollback: readonly Statement[]): string {
  const lacking = members.length - new Set(rollback.map(({ origin }) => origin)).size;
  const caveat = lacking > 0 ? ` ${lacking} of them had no rollback.` : "";
  return `${id} is a squash: all of its ${members.length} migrations are rolled back.${caveat}`;
}

function toTask(statement: Statement): Task {
  return { type: "statement", statement };
}

type SingleStep = Exclude<Step, { steps: readonly Step[] }>;

function number(steps: readonly Step[]): SingleStep[] {
  return steps.flatMap((step) => ("steps" in step ? number(step.steps) : [step]));
}

function stepTasks(
  steps: readonly Step[],
  scope: { name: string; direction: Direction; dialect: Dialect; numbers: Map<Step, number> },
): Task[] {
  const { name, direction, dialect, numbers } = scope;
  function tasksOf(step: Step): Task[] {
    if ("steps" in step) return stepTasks(step.steps, scope);
    const action = step[direction] ?? "";
    const place = numbers.size > 1 ? `${name}, step ${numbers.get(step)}` : name;
    if (typeof action === "string") return split({ name: `${place}, SQL`, text: action }, dialect).map(toTask);
    return [{ type: "function", run: action, label: `the ${direction} function of ${printable(place)}` }];
  }
  return (direction === "apply" ? steps : steps.toReversed()).flatMap((step) => {
    const tasks = tasksOf(step);
    const change = step.changesParameter;
    // A step that has no rollback leaves the database converted, so the parameter must stay as well.
    if (change && (tasks.length > 0 || direction === "apply"))
      return [{ type: "block", tasks, tolerant: false, change }];
    const tolerant = step.ignoreErrors === direction || step.ignoreErrors === "all";
    return tolerant && tasks.length > 0 ? [{ type: "block", tasks, tolerant }] : tasks;
  });
}

/** Returns the changes of stored parameters that the tasks make. */
export function changesIn(tasks: readonly Task[]): ParameterChange[] {
  return tasks.flatMap((task) => (task.type === "block" && task.change) || []);
}

function forced(task: Task): Task {
  // The history would have the new value of a parameter, and the database the old one.
  if (task.type === "block" && task.change) return task;
  if (task.type === "block") return { ...task, tasks: task.tasks.map(forced) };
  if (task.type === "backfill") return { ...task, tolerant: true };
  return isControl(kindOf(task)) ? task : { type: "block", tasks: [task], tolerant: true };
}

/** Progress cannot be written while tables are locked, so such a span is one task. */
function bindLockedSpans(tasks: Task[]): Task[] {
  const bound: Task[] = [];
  let span: Task[] | undefined;
  for (const task of tasks) {
    const kind = kindOf(task);
    if (!span && kind === "lock") {
      span = [];
      bound.push({ type: "block", tasks: span, tolerant: false });
    }
    (span ?? bound).push(task);
    if (kind === "unlock") span = undefined;
  }
  return bound;
}

function refuseUnsupported(tasks: readonly Task[], transactional: boolean): void {
  for (const task of tasks) {
    for (const statement of task.type === "statement" ? [task.statement] : statementsOf([task])) {
      const { kind } = statement;
      if (kind === "unsupported") throw refusal(statement, "a migration cannot end its transaction in this way.");
      if (isControl(kind) && task.type === "block") {
        throw refusal(
          statement,
          task.change
            ? "a step with changesParameter cannot begin or end a transaction."
            : "a step with ignoreErrors runs in a savepoint, so it cannot begin or end a transaction.",
        );
      }
      if (kind === "rollback" && transactional) {
        throw refusal(
          statement,
          "this statement would undo the migration's changes, and the migration would still be recorded. Use a savepoint, or set transactional: false.",
        );
      }
    }
  }
}

/** Refuses a Python file, because the user has named no interpreter or because the engine cannot lend its session. */
export function cannotRunPython(
  { id, name }: Migration,
  direction: Direction,
  dialect: Dialect,
  alternative: string | undefined,
): MigrateError {
  const record = `migrate ${direction === "apply" ? "mark" : "unmark"} --migration ${shellWord(id)}`;
  const byHand = isHook(id)
    ? ""
    : `\nIf the migration was ${direction === "apply" ? "applied" : "rolled back"} by other means, record that with: ${record}`;
  const conversion = `To replace the Python file, put ${id}.sql or ${id}.ts beside it, or convert it with: migrate import --from yoyo`;
  const lines = dialect.hasRelays
    ? [
        `${name} is written in Python, which cannot run here without an interpreter. Nothing was changed.`,
        "To run the file as it is, name a Python interpreter with --python PATH or the setting python.",
      ]
    : [`${name} is written in Python, which cannot run here: --python works only on PostgreSQL. Nothing was changed.`];
  return new MigrateError("PYTHON_MIGRATION", [...lines, alternative ?? conversion + byHand].join("\n"), {
    migration: id,
  });
}
