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
  return withConfinedDatabase(project, setup, async (database) => {
    const guard = (await database.prepareGuards())();
    const context = { ...redirected(project, database.url), emit: () => undefined };
    await withHistoryTables(context, "write", async ({ backend }) => {
      if (backend.schema && !(await backend.schema.exists())) await backend.schema.create();
      await runInAnyOrder(backend, guard, statements, project.signal);
    });
    return withHistoryTables(context, "write", work);
  });
}

/**
 * A schema's files need not be in the order of their dependencies. So a statement that fails is tried again after the
 * others, for as long as each round gets further.
 */
async function runInAnyOrder(
  backend: Backend,
  guard: ScratchGuard,
  statements: readonly Statement[],
  signal: AbortSignal | undefined,
): Promise<void> {
  const failures: { statement: Statement; error: DatabaseError }[] = [];
  for (const statement of statements) {
    try {
      await runGuarded(backend, guard, statement, signal);
    } catch (thrown) {
      const error = guard.afterFailure?.(statement, thrown) ?? thrown;
      if (!(error instanceof DatabaseError) || error.reason === "disconnected") throw located(statement, error);
      // The project's own schema is there before the files are loaded, as it is before the first migration.
      const isOwnSchema = error.reason === "conflict" && /^CREATE\s+SCHEMA\s+\S+$/i.test(statement.text);
      if (!isOwnSchema) failures.push({ statement, error });
    }
  }
  const [first] = failures;
  if (!first) return;
  if (failures.length === statements.length) {
    const others = failures
      .slice(1, MAX_OTHERS_SHOWN + 1)
      .map((it) => `Also failed: ${headline(it.statement, it.error)}`);
    throw located(first.statement, first.error, others);
  }
  const waiting = failures.map(({ statement }) => statement);
  await runInAnyOrder(backend, guard, waiting, signal);
}

/** The first statement that fails may only lack what a later, faulty one should have created. */
const MAX_OTHERS_SHOWN = 5;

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
