import type { Dialect } from "../../engine/backend.js";
import type { SyntaxProblem, Toolkit } from "../../engine/toolkit.js";
import { MigrateError } from "../../errors.js";
import { type Direction, type Filling, isHook, type Migration } from "../../migration.js";
import { compile, type Script } from "../../run/script.js";
import { statementsOf } from "../../run/task.js";
import { readHeader } from "../../sources/sql/header.js";
import type { Statement } from "../../text/sql/split.js";
import { lossesIn } from "./destructive.js";
import {
  aboutFile,
  aboutStatement,
  commentsAround,
  type Finding,
  fromError,
  fromMessage,
  silences,
  type Verdict,
} from "./finding.js";
import { reservedWordIn } from "./syntax.js";

type Problem = Verdict & { statement: Statement; offset?: number };
type SyntaxCheck = (statement: string) => SyntaxProblem | undefined;

/** What the checks of the migrations' SQL have found. */
export interface CheckedStatements {
  findings: Finding[];
  /** Those of the findings that are about a rollback, and so do not keep the migration from being applied. */
  inRollbacks: Set<Finding>;
  /** True if the engine's own linter ran too. */
  linted: boolean;
}

const CHANGES_ROWS = /^(INSERT|UPDATE|DELETE|REPLACE|LOAD)\b/i;
const DDL = /^(CREATE|ALTER|DROP|RENAME|TRUNCATE)\b/i;

/** Checks the SQL of migrations that can be read, in both directions. */
export async function checkStatements(
  migrations: readonly Migration[],
  toolkit: Toolkit,
  root: string,
  bound: (script: Script, dialect: Dialect) => Script = (script) => script,
  parameters: Filling["parameters"] = {},
): Promise<CheckedStatements> {
  const check = await toolkit.syntaxChecker?.();
  const findings: Finding[] = [];
  const inRollbacks = new Set<Finding>();
  const earlier: string[] = [];
  const forward = new Map<Statement, Migration>();
  const files: { statements: Statement[]; transactional: boolean }[] = [];
  function report(migration: Migration, { statement, offset = 0, ...verdict }: Problem): void {
    if (!silences(commentsAround(statement), verdict.rule))
      findings.push(aboutStatement(migration, statement, offset, verdict));
  }

  // The SQL is never run, so samples will do for the built-in placeholders.
  const filling = {
    parameters,
    run: { user: "sample", database: "sample", schema: "sample", root, startedAt: new Date() },
  };
  const lackedValues = new Set<string>();
  /** A run may yet be given the value, so its absence is a warning, and one is enough for all the files that need it. */
  function reportUnfilled(migration: Migration, error: unknown): undefined {
    if (!(error instanceof MigrateError) || error.code !== "BAD_PARAMETER") throw error;
    const problem = error.message.replace(/^.*?:\d+:\d+: /, "");
    const message = `${error.message}\nThe files that have this placeholder are not checked.`;
    if (!lackedValues.has(problem))
      findings.push(fromMessage(migration, { severity: "warning", rule: "cannot-run", message }));
    lackedValues.add(problem);
    return undefined;
  }

  /** Resolves to false if the migration cannot be split into statements in this direction. */
  async function checkScript(migration: Migration, direction: Direction): Promise<boolean> {
    const script = await compile(migration, direction, toolkit.dialect, false, filling)
      .then(
        (it) => bound(it, toolkit.dialect),
        (error: unknown) => reportUnfilled(migration, error),
      )
      .catch((error: unknown) => void findings.push(fromError(migration, error)));
    if (!script) return false;
    // The file may be applied already. Where the database says that it is not, `validate` makes this an error.
    if (script.doubt)
      findings.push(fromMessage(migration, { severity: "warning", rule: "runs-forwards", message: script.doubt }));
    const statements = statementsOf(script.tasks);
    if (direction === "apply") for (const { text } of statements) earlier.push(text);
    const problems = [
      ...statements.flatMap((it) => (check ? syntax(it, check, toolkit) : [])),
      ...transactions(script, toolkit, earlier),
    ];
    if (direction === "apply") {
      const lasting = await withoutVerification(migration, statements);
      problems.push(...destructive(lasting, toolkit), ...mixed(lasting, toolkit));
      files.push({ statements: lasting, transactional: script.directives.transactional ?? true });
      for (const statement of lasting) forward.set(statement, migration);
    } else if (script.tasks.length === 0) findings.push(...missingRollback(migration));
    for (const problem of problems) report(migration, problem);
    return true;
  }

  for (const migration of migrations) {
    const { body, obstacle } = await migration.load();
    const message = obstacle?.("apply");
    // Where it is applied already, it is in nobody's way.
    if (message) findings.push(fromMessage(migration, { severity: "warning", rule: "cannot-run", message }));
    if (message || (body.type === "python" && !(body.python && toolkit.dialect.hasRelays))) continue;
    if (!(await checkScript(migration, "apply")) || isHook(migration.id)) continue;
    const known = findings.length;
    await checkScript(migration, "rollback");
    for (const finding of findings.slice(known)) inRollbacks.add(finding);
  }
  const hazards = await toolkit.hazards?.(files, root);
  for (const hazard of hazards ?? []) {
    const migration = forward.get(hazard.statement);
    if (migration) report(migration, { ...hazard, severity: "warning" });
  }
  return { findings, inRollbacks, linted: hazards !== undefined };
}

/** A script that verifies a migration is always rolled back, so its statements lose no data and hold no lock. */
async function withoutVerification(migration: Migration, statements: Statement[]): Promise<Statement[]> {
  const { body } = await migration.load();
  return statements.filter(({ source }) => body.type !== "sql" || source.name !== body.verification?.name);
}

function syntax(statement: Statement, check: SyntaxCheck, { dialect }: Toolkit): Problem[] {
  const problem = check(statement.text);
  if (!problem) return [];
  const severity = problem.doubtful ? "warning" : "error";
  const reserved = reservedWordIn(statement.text, problem, check, dialect);
  if (!reserved) return [{ statement, offset: problem.offset, severity, rule: "syntax", message: problem.message }];
  const message = `${reserved.word} is a reserved word. If it is meant as a name, quote it: ${dialect.quoteName(reserved.word.toLowerCase())}`;
  return [{ statement, offset: reserved.offset, severity, rule: "reserved-word", message }];
}

/** `earlier` are the forward statements so far, which may show that a table is partitioned. */
function transactions({ tasks, directives }: Script, { dialect }: Toolkit, earlier: readonly string[]): Problem[] {
  let inside = directives.transactional ?? true;
  return statementsOf(tasks).flatMap((statement) => {
    if (statement.kind === "begin") inside = true;
    else if (statement.kind === "commit" || statement.kind === "rollback") inside = false;
    if (!inside || !dialect.refusesTransaction?.(statement.text, earlier)) return [];
    const message =
      "This statement cannot run inside a transaction. Move it to a migration that has transactional: false.";
    return [{ statement, severity: "error", rule: "needs-no-transaction", message }];
  });
}

function destructive(statements: readonly Statement[], { dialect }: Toolkit): Problem[] {
  return lossesIn(statements, dialect).map((loss) => ({ ...loss, severity: "warning", rule: "destructive" }));
}

function mixed(statements: readonly Statement[], { dialect }: Toolkit): Problem[] {
  const statement = statements.find(({ text }) => CHANGES_ROWS.test(text));
  if (
    dialect.transactionalDdl ||
    !statement ||
    !statements.some(({ kind, text }) => kind === "other" && DDL.test(text))
  )
    return [];
  const message =
    "This migration changes both rows and the schema. " +
    "Schema changes commit at once on this engine, so the migration is not atomic. " +
    "Move the row changes to a separate migration.";
  return [{ statement, severity: "warning", rule: "mixed-ddl", message }];
}

function missingRollback(migration: Migration): Finding[] {
  const text = migration.text() ?? "";
  const comments = migration.format === "sql" ? text.slice(0, readHeader({ name: migration.name, text }).end) : text;
  const rule = "missing-rollback";
  return silences(comments, rule)
    ? []
    : [aboutFile(migration, { severity: "warning", rule, message: "This migration has no rollback." })];
}
