import { MigrateError, messageOf } from "../../errors.js";
import type { HookStage } from "../../events.js";
import { type ModuleState, saveModuleState } from "../../history/module-state.js";
import type { Db } from "../../migration.js";
import type { Job } from "../job.js";
import type { LockedDatabase } from "../locked-database.js";
import type { Script } from "../script.js";
import { runInSingleTransaction, type Write } from "../single-transaction.js";
import { createRoles, grantPermissions } from "./roles.js";

/** What a run does before and after its migrations. */
export interface Surroundings {
  /** The values with which the hooks were bound. */
  parameters: Db["parameters"];
  state: ModuleState;
  createRoles: boolean;
  grant: boolean;
  drop: Script[];
  create: Script[];
  /**
   * True if the hooks may no longer fit the schema, as after a rollback. They then run apart, and a failure is only a
   * warning.
   */
  mayNotFit: boolean;
  demoData: Script[];
}

/** The steps of `Surroundings`, for each way in which a run can commit. */
interface Steps {
  /** All that a run in one transaction does, in order. */
  enclose(migrations: readonly Job[], hooks: readonly Job[]): (Job | Write)[];
  /** Drops the application, lets `migrate` commit by itself, and creates the application even if that has failed. */
  around(migrate: () => Promise<void>): Promise<void>;
  /** Drops and creates the application in one transaction, for a run without migrations. */
  refresh(): Promise<void>;
  /** Does what has to wait until the migrations have committed. */
  afterwards(): Promise<void>;
}

/** The surroundings at three points of a run. They differ only if a migration changes a stored parameter. */
interface Course {
  first: Surroundings;
  last: Surroundings;
  /** Returns the surroundings that hold for the migrations that have committed so far. */
  reached(): Surroundings;
}

const RECREATE = "migrate app recreate";

/** Returns the jobs of one stage of hooks. They share a session, and the history does not record them. */
export function stageJobs(stage: HookStage, scripts: readonly Script[], parameters: Db["parameters"]): Job[] {
  return scripts.map((script) => ({
    script,
    parameters,
    event: { type: "hook", stage, id: script.migration.id },
    from: 0,
    session: stage,
    record: async () => {},
    finish: () => {},
  }));
}

export function surround(database: LockedDatabase, { first, last, reached }: Course): Steps {
  const { tables, emit, history } = database;
  const { state, grant, drop, create, mayNotFit } = first;
  const { demoData, parameters } = last;
  const run = (parts: (Job | Write)[], describe: (undone: boolean) => string): Promise<void> =>
    runInSingleTransaction(database, parts, describe);
  const creatingFor = ({ create, parameters }: Surroundings): Job[] => stageJobs("create", create, parameters);
  const creating = creatingFor(last);
  const due: ModuleState = { application: create.length > 0 ? "due" : drop.length > 0 ? "dropped" : state.application };

  async function prepare({ state, createRoles: withRoles }: Surroundings): Promise<void> {
    await saveModuleState(tables, { ...state, ...due });
    await history.mirror?.create();
    if (withRoles) await createRoles(database, tables.backend);
  }

  async function conclude(): Promise<void> {
    if (grant) await grantPermissions(database, tables.backend);
    if (create.length > 0) await saveModuleState(tables, { application: "created" });
  }

  const absent = (undone: boolean): string =>
    create.length === 0
      ? ""
      : `The application (the objects that the create hooks build) is ${undone ? "missing" : "incomplete"}. To create it, run: ${RECREATE}`;
  const openingFor = (at: Surroundings): (Job | Write)[] => [
    () => prepare(at),
    ...stageJobs("drop", at.drop, at.parameters),
  ];
  const opening = openingFor(first);
  const untouched = (undone: boolean): string =>
    undone ? "Nothing was changed." : `No migration has run. ${absent(false)}`;

  /** Follows a migration that has failed. Resolves to what became of the application, if there is one. */
  async function restore(): Promise<string | undefined> {
    if (create.length === 0) return drop.length > 0 ? "The application was dropped, and was not restored." : undefined;
    try {
      await run([...creatingFor(reached()), conclude], absent);
      return "The application was restored.";
    } catch (error) {
      return `The application was not restored. ${messageOf(error)}`;
    }
  }

  return {
    enclose: (migrations, hooks) =>
      mayNotFit
        ? // The empty write resets the session before the commit, as `conclude` does.
          [...opening, ...migrations, ...hooks, async () => {}]
        : [...opening, ...migrations, ...creating, ...hooks, conclude],
    async around(migrate) {
      await run(opening, untouched);
      try {
        await migrate();
      } catch (error) {
        throw withPostscript(error, await restore());
      }
      if (!mayNotFit)
        await run([...creating, conclude], (undone) => `The migrations have committed. ${absent(undone)}`);
    },
    refresh: () => run([...opening, ...creating, conclude], untouched),
    async afterwards() {
      if (mayNotFit) {
        await run([...creating, conclude], absent).catch((error: unknown) => {
          emit({ type: "warning", message: `The application was not created again. ${messageOf(error)}` });
        });
      }
      if (demoData.length === 0) return;
      // The demo data has a transaction of its own, in which the application's triggers do not see the rows.
      await run(
        [...openingFor(last), ...stageJobs("demo-data", demoData, parameters), ...creating, conclude],
        (undone) =>
          `The module is installed, ${undone ? "without the" : "perhaps with some of the"} demo data. ${undone ? "" : absent(false)}`,
      );
    },
  };
}

function withPostscript(error: unknown, postscript: string | undefined): unknown {
  if (!postscript) return error;
  const message = `${messageOf(error)}\n${postscript}`;
  return error instanceof MigrateError
    ? new MigrateError(error.code, message, { cause: error.cause, migration: error.migration })
    : new MigrateError("MIGRATION_FAILED", message, { cause: error });
}
