import { type Loan, libraryChannels } from "../engine/library-channel.js";
import type { Relay, RelayObserver } from "../engine/relay.js";
import { DatabaseError, MigrateError } from "../errors.js";
import type { Db, Direction, Directives, Migration, Python, PythonFile } from "../migration.js";
import { describePython } from "../sources/python/describe.js";
import { callPython, inPrivateFolder } from "../sources/python/process.js";
import { type Answer, type Description, detailsOf, type Failure, type Run } from "../sources/python/protocol.js";
import { printable } from "../text/phrases.js";
import { redact } from "../text/redact.js";
import type { Task } from "./task.js";

/** One Python file in one direction. */
interface Job {
  migration: Migration;
  python: Python;
  file: PythonFile;
  direction: Direction;
  force: boolean;
}

/** The parts of a script that depend on the Python file. */
interface Compiled {
  directives: Directives;
  tasks: Task[];
  warnings: string[];
  isEmpty?: boolean;
  needsRelay?: boolean;
}

/** Has Python load a file, and returns a script whose one task runs the file in a new process. */
export async function compilePython(job: Job): Promise<Compiled> {
  const { migration, python, file, direction } = job;
  const { id, name } = migration;
  const description = await describePython(python, file);
  const { transactional, rollbacks = [] } = description;
  const script: Compiled = { directives: { transactional }, tasks: [], warnings: [] };
  const lacking = rollbacks.filter((has) => !has).length;
  if (direction === "rollback" && lacking === rollbacks.length) {
    const warning = `${id} has no rollback: the migration is removed from the history, but its changes stay in the database.`;
    return { ...script, isEmpty: true, warnings: [warning] };
  }
  if (direction === "rollback" && lacking > 0)
    script.warnings.push(
      `${id} has no rollback for ${lacking} of its ${rollbacks.length} steps, so the changes of those steps stay in the database.`,
    );
  if (direction === "apply" && description.style === "yoyo" && rollbacks.length === 0) {
    const warning = `${name} has no steps, and no async def apply. After the migration is applied, anything that you add to the file will not run.`;
    return { ...script, isEmpty: true, warnings: [warning] };
  }
  const undeclared = description.arguments?.find((it) => !python.parameters.some(({ name }) => name === it));
  if (undeclared !== undefined) {
    const message = `${name}: run_hook takes the argument ${undeclared}, and the config declares no such parameter.`;
    throw new MigrateError("BAD_PARAMETER", message, { migration: id });
  }
  const run = async (db: Db): Promise<void> =>
    libraryChannels.get(db)?.lend((loan) => runFile(job, description, db, loan));
  return { ...script, needsRelay: true, tasks: [{ type: "function", run, label: `the Python of ${printable(name)}` }] };
}

async function runFile(job: Job, description: Description, { parameters }: Db, loan: Loan): Promise<void> {
  const { migration, python, file, direction, force } = job;
  const { relays, managed, signal, emit } = loan;
  const { id } = migration;
  const obstacle = relays?.obstacle(managed);
  if (!relays || obstacle) throw new MigrateError("PYTHON_MIGRATION", `Python cannot run here. ${obstacle ?? ""}`);

  const serverErrors: DatabaseError[] = [];
  const observer: RelayObserver = {
    ...loan.observer,
    failed(statement, error) {
      loan.observer.failed(statement, error);
      serverErrors.push(error);
    },
  };
  const onOutput = (line: string): void => emit({ type: "output", id, text: redact(line) });
  const runOn = ({ url }: Relay): Run => ({
    ...{ url, direction, force, parameters },
    transactional: description.transactional ?? true,
    decimals: python.parameters.flatMap(({ name, type }) => (type === "decimal" ? name : [])),
    version: file.follows ?? null,
    folders: python.sources,
  });

  const { warnings, failure }: Answer = await inPrivateFolder(async (folder) => {
    // To yoyo all steps are one transaction, though each step commits here.
    const relay = await relays.open({ folder, managed, observer, keepsLocalSettings: description.style === "yoyo" });
    const running = { run: runOn(relay), relay, onOutput };
    return callPython({ python, file, folder, signal, running }).finally(() => relay.close());
  });
  for (const warning of warnings) emit({ type: "warning", message: redact(`${id}: ${warning}`) });
  if (failure) throw errorOf(failure, file, serverErrors);
}

/** An exception that comes from the server's error stays a `DatabaseError`, so a lock timeout is tried again. */
function errorOf(failure: Failure, { path }: PythonFile, serverErrors: readonly DatabaseError[]): MigrateError {
  const cause = serverErrors.findLast(({ engineCode }) => failure.sqlstates.some((it) => it === engineCode));
  const [, ...notes] = failure.traceback ? [] : (cause?.message.split("\n") ?? []);
  const message = [failure.message, ...notes, ...detailsOf(failure)].join("\n");
  const error = cause ? new DatabaseError(message, { ...cause }) : new MigrateError("MIGRATION_FAILED", message);
  // The run finds the line to blame in the stack, as it does for a function in TypeScript.
  error.stack = `${error.name}: ${error.message}${failure.line ? `\n    at ${path}:${failure.line}` : ""}`;
  return error;
}
