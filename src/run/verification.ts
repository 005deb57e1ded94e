import type { Dialect } from "../engine/backend.js";
import type { Body } from "../migration.js";
import { type Statement, split } from "../text/sql/split.js";
import { isControl, kindOf, statementsOf, type Task } from "./task.js";

const SAVEPOINT = "SAVEPOINT migrate_verify";
/** The function that Sqitch installs in its registry on MySQL, for verify scripts to fail with. */
const CALLS_REGISTRY = /\bsqitch`?\.`?checkit`?\s*\(/i;

/**
 * Adds a migration's verify script to its tasks. The script runs before the last commit, so that its failure undoes the
 * migration wherever the engine can, and in a savepoint that is always rolled back.
 */
export function withVerification(tasks: Task[], body: Body, dialect: Dialect): Task[] {
  if (body.type !== "sql" || !body.verification) return tasks;
  const { verification, client } = body;
  const checks = (client?.split ?? split)(verification, dialect).filter(({ kind }) => !isControl(kind));
  if (checks.length === 0) return tasks;
  const ours = (text: string): Statement[] => split({ name: verification.name, text }, dialect);
  const statements = [...ours(SAVEPOINT), ...checks, ...ours(`ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`)];
  // The savepoint needs a transaction even if the migration has none, and only an atomic block is sure to get one.
  const inner = statements.map(
    (statement): Task => ({ type: "statement", statement: { ...statement, kind: "atomic" } }),
  );
  const end = tasks.findLastIndex((task) => kindOf(task) !== "commit") + 1;
  return tasks.toSpliced(end, 0, { type: "block", tasks: inner, tolerant: false });
}

/** Leaves out the checks of a verify script that need Sqitch's registry, which a scratch database may not reach. */
export function withoutRegistryChecks(tasks: readonly Task[]): Task[] {
  const callsRegistry = (task: Task): boolean => task.type === "statement" && CALLS_REGISTRY.test(task.statement.text);
  return tasks.map((task) =>
    task.type === "block" && statementsOf([task])[0]?.text === SAVEPOINT
      ? { ...task, tasks: task.tasks.filter((it) => !callsRegistry(it)) }
      : task,
  );
}
