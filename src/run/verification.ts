import type { Dialect } from "../engine/backend.js";
import type { Body } from "../migration.js";
import { type Statement, split } from "../text/sql/split.js";
import { isControl, kindOf, type Task } from "./task.js";

const SAVEPOINT = "SAVEPOINT migrate_verify";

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
