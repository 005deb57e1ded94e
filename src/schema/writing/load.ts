import { throwIfAborted } from "../../abort.js";
import type { ScratchGuard } from "../../config/context.js";
import type { Backend } from "../../engine/backend.js";
import { DatabaseError, MigrateError } from "../../errors.js";
import type { HistoryTables } from "../../history/tables.js";
import { redirected, withHistoryTables } from "../../run/connect.js";
import { isControl } from "../../run/task.js";
import { excerpt, locate, type NamedText } from "../../text/position.js";
import { offsetInSource, type Statement, split } from "../../text/sql/split.js";
import { withConfinedDatabase } from "../scratch/confined-database.js";
import { runGuarded } from "../scratch/guarded.js";
import type { Workshop } from "./workshop.js";

/** The first statement that fails may only lack what a later, faulty one should have created. */
const MAX_OTHERS_SHOWN = 5;

/**
 * Loads SQL files into an empty scratch database, and calls `work` on a new connection to it. The database has no
 * history tables, so the files may be a dump that has its own.
 */
export function withLoadedFiles<T>(
  { project, setup, writer }: Workshop,
  files: readonly NamedText[],
  work: (tables: HistoryTables) => Promise<T>,
): Promise<T> {
  const statements = files
    .flatMap((file) => split(file, setup.toolkit.dialect))
    .filter(({ section, kind, text }) => section !== "rollback" && !isControl(kind) && !writer.isDumpNoise?.(text));
  for (const statement of statements) refuseOtherDatabase(statement);
  return withConfinedDatabase(project, setup, async (database) => {
    const guard = (await database.prepareGuards())();
    const context = { ...redirected(project, database.url), emit: () => undefined };
    await runInAnyOrder(statements, (round) =>
      withHistoryTables(context, "write", ({ backend }) => runRound(backend, guard, round, project.signal)),
    );
    return withHistoryTables(context, "write", work);
  });
}

/** What followed would be built in another database than the one that is read, so the schema would seem empty. */
function refuseOtherDatabase(statement: Statement): void {
  if (!/^(CREATE\s+DATABASE|USE)\b/i.test(statement.text)) return;
  const problem = "a schema file cannot create or select a database.";
  const advice = "Remove each CREATE DATABASE and USE, or make the dump without --databases or --create.";
  throw located(statement, new MigrateError("CANNOT_GENERATE", `${problem}\n${advice}`));
}

interface Failure {
  statement: Statement;
  error: DatabaseError;
}

/**
 * A schema's files need not be in the order of their dependencies. So a statement that fails is tried again after the
 * others, for as long as each round gets further. Each round has a new session, and repeats the statements that set it up.
 */
async function runInAnyOrder(
  statements: readonly Statement[],
  run: (round: readonly Statement[]) => Promise<Failure[]>,
): Promise<void> {
  for (let round = statements; ; ) {
    const failures = await run(round);
    const [first, ...others] = failures;
    if (!first) return;
    const failed = new Set(failures.map(({ statement }) => statement));
    const next = round.filter((it) => it.kind === "session" || failed.has(it));
    if (next.length === round.length) {
      const lines = others.slice(0, MAX_OTHERS_SHOWN).map((it) => `Also failed: ${headline(it.statement, it.error)}`);
      throw located(first.statement, first.error, lines);
    }
    round = next;
  }
}

async function runRound(
  backend: Backend,
  guard: ScratchGuard,
  statements: readonly Statement[],
  signal: AbortSignal | undefined,
): Promise<Failure[]> {
  // The project's own schema is there before the files are loaded, as it is before the first migration.
  if (backend.schema && !(await backend.schema.exists())) await backend.schema.create();
  // As in a migration, SQLite's foreign keys are off, since a dump has its rows in any order.
  await backend.configure?.({ foreignKeys: false });
  const failures: Failure[] = [];
  for (const statement of statements) {
    try {
      await runGuarded(backend, guard, statement, signal);
    } catch (thrown) {
      throwIfAborted(signal);
      const error = guard.afterFailure?.(statement, thrown) ?? thrown;
      if (!(error instanceof DatabaseError) || error.reason === "disconnected") throw located(statement, error);
      const isThere = error.reason === "conflict" && /^CREATE\s+SCHEMA\s+("[^"]*"|[^\s"])+$/i.test(statement.text);
      if (!isThere) failures.push({ statement, error });
    }
  }
  return failures;
}

function placeOf(statement: Statement, error: MigrateError): number {
  return offsetInSource(statement, (error instanceof DatabaseError && error.offset) || 0);
}

function headline(statement: Statement, error: MigrateError): string {
  return `${locate(statement.source, placeOf(statement, error))}: ${error.message.split("\n")[0]}`;
}

function located(statement: Statement, error: unknown, others: readonly string[] = []): unknown {
  if (!(error instanceof MigrateError) || error.code === "ABORTED") return error;
  const lines = [
    headline(statement, error),
    excerpt(statement.source.text, statement.offset, placeOf(statement, error)),
    ...error.message.split("\n").slice(1),
    ...others,
    "The schema was being loaded into an empty scratch database. Nothing was written.",
  ];
  return new MigrateError(error instanceof DatabaseError ? "CANNOT_GENERATE" : error.code, lines.join("\n"), {
    cause: error,
  });
}
