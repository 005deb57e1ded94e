import { MigrateError, type Outcome } from "../errors.js";
import type { Operation } from "../events.js";
import { readLockRow } from "../history/lock-rows.js";
import { readHistory } from "../history/read.js";
import type { Store } from "../history/tables.js";
import type { Request } from "../plan/plan.js";
import type { Selection } from "../plan/select.js";
import { withStore } from "../run/connect.js";
import { dropSchema, exclusively, needsSchema, noSchemas } from "../run/exclusive.js";
import { runPlan, type Work } from "../run/run-plan.js";
import type { Script } from "../run/script.js";
import { textOf } from "../run/task.js";
import { refuseForeignHistory } from "../switching/detect.js";
import { redact } from "../text/redact.js";
import { preparer } from "./prepare.js";
import { type Options, openProject, type Project } from "./project.js";

export interface RunOptions extends Options, Selection {
  /** Only work out the plan: take no lock, and change and create nothing. */
  dryRun?: boolean;
  /** Carry on past any statement that the database refuses. */
  force?: boolean;
  /** For `db.parameters`. */
  parameters?: Readonly<Record<string, unknown>>;
}

export interface PlannedMigration {
  id: string;
  operation: Operation;
  depends: string[];
  /** What would run, with a comment in place of each function, and with passwords hidden. */
  statements: string[];
}

export interface RunResult {
  /** In the order run. In a dry run: those that would be, with a duration of 0. */
  migrations: Outcome[];
  /** Only in a dry run. It includes the hooks. */
  plan?: PlannedMigration[];
}

export interface Extras {
  strict?: boolean;
  createSchema?: boolean;
  dropSchema?: boolean;
}

/**
 * Every command that changes a history goes through here. It first plans on a read-only connection, so that a
 * refusal touches nothing and a replica with nothing to do takes no lock. Under the lock it plans again.
 */
export async function execute(
  { command, count, one }: Pick<Request, "command" | "count" | "one">,
  options: RunOptions & Extras,
  opened?: Project,
): Promise<RunResult & { rolledBack: Outcome[] }> {
  const { match, revision, ids, dryRun = false, createSchema = false } = options;
  const request: Request = { command, count, one, match, revision, ids };
  const project = opened ?? (await openProject(options));
  const prepare = preparer(project, options);

  const survey = await withStore(project, "read", async (store) => {
    const { backend } = store;
    const history = await readHistory(store, project.ids);
    const work = await prepare(request, history, backend.dialect, dryRun);
    if (work.actions[0]?.operation === "apply") await refuseForeignHistory(store, history, project);
    if (options.dropSchema && !backend.schema) throw noSchemas();
    const creates = await needsSchema(backend, createSchema);
    return { work, idle: work.actions.length === 0 && !creates && !options.dropSchema && !(await isLocked(store)) };
  });

  const done: [Operation, Outcome][] = [];
  if (dryRun) {
    for (const { operation, id } of survey.work.actions) done.push([operation, { id, durationMs: 0 }]);
    return { ...resultOf(command, done), plan: describe(survey.work) };
  }
  if (survey.idle) return resultOf(command, done);

  // If another run applies what `develop` set out to, that is no reason to roll anything back.
  const applying = command === "develop" && survey.work.actions[0]?.operation === "apply";
  const settled: Request = applying ? { ...request, command: "apply", count: one ? 1 : -1 } : request;
  try {
    await exclusively(project, { ids: project.ids, createSchema }, async (database) => {
      const work = await prepare(settled, database.history, database.store.backend.dialect, true);
      if (work.actions.length > 0)
        await runPlan(database, work, options.parameters ?? {}, (...entry) => done.push(entry));
      if (options.dropSchema) await dropSchema(database);
    });
  } catch (error) {
    if (error instanceof MigrateError) error.committed = done.map(([, outcome]) => outcome);
    throw error;
  }
  return resultOf(command, done);
}

/** A row here is a run that is still at its hooks, or a dead one that would keep yoyo out. */
async function isLocked(store: Store): Promise<boolean> {
  return (await store.inspect()).has("lock") && (await readLockRow(store)) !== undefined;
}

function resultOf(command: Request["command"], done: [Operation, Outcome][]): RunResult & { rolledBack: Outcome[] } {
  const of = (wanted: Operation): Outcome[] => done.filter(([operation]) => operation === wanted).map(([, it]) => it);
  return {
    migrations: of(command === "reapply" || command === "develop" ? "apply" : command),
    rolledBack: of("rollback"),
  };
}

function describe({ actions, hooks }: Work): PlannedMigration[] {
  const statements = (script: Script | undefined, from: number): string[] =>
    script?.tasks.slice(from).map((task) => redact(textOf(task))) ?? [];
  return [
    ...actions.map(({ id, operation, depends, script, from }) => ({
      id,
      operation,
      depends: [...depends],
      statements: statements(script, from),
    })),
    ...hooks.map((hook) => ({
      id: hook.migration.id,
      operation: hook.direction,
      depends: [],
      statements: statements(hook, 0),
    })),
  ];
}
