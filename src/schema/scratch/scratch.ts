import { throwIfAborted } from "../../abort.js";
import type { LockWatch } from "../../engine/toolkit.js";
import { MigrateError, reasonOf } from "../../errors.js";
import type { HistoryTables } from "../../history/tables.js";
import type { Direction, Migration } from "../../migration.js";
import { binderOf } from "../../run/binder.js";
import { redirected } from "../../run/connect.js";
import { fillerOf } from "../../run/filling.js";
import { foreignKeyDefault } from "../../run/foreign-keys.js";
import { withLockedDatabase } from "../../run/locked-database.js";
import { bindInTurn, type Standing } from "../../run/parameter-changes.js";
import { resolveParameters } from "../../run/parameters.js";
import { runScript } from "../../run/run-script.js";
import { changesIn, compile, type Script } from "../../run/script.js";
import { withoutRegistryChecks } from "../../run/verification.js";
import type { Project } from "../../sources/project.js";
import { sharesSessionWithNext } from "../../sources/project.js";
import { split } from "../../text/sql/split.js";
import { type Contents, readContents } from "../contents.js";
import { blameBase, readScratchBase } from "./base.js";
import { withConfinedDatabase } from "./confined-database.js";
import { runGuarded } from "./guarded.js";
import type { ScratchSetup } from "./setup.js";

/** A throwaway database. It runs migrations in any order, and keeps no history. */
export interface Scratch {
  tables: HistoryTables;
  /** Splits a migration as `run` would. */
  compile(migration: Migration, direction: Direction): Promise<Script>;
  run(migration: Migration, direction: Direction, watch?: LockWatch): Promise<void>;
  /** Runs one statement that may well fail. Resolves to false if the engine or the guard refuses it. */
  attempt(sql: string): Promise<boolean>;
}

/** Makes a scratch database for `work`, and drops it whatever happens. `work` may be called again, on a new one. */
export async function withScratch<T>(
  context: Project,
  setup: ScratchSetup,
  work: (scratch: Scratch) => Promise<T>,
): Promise<T> {
  const { emit, settings } = context;
  const parameters = resolveParameters(context, setup.parameters);
  const base = readScratchBase(settings);
  return withConfinedDatabase(context, setup, async (database) => {
    const guardFor = await database.prepareGuards();
    const scratchProject: Project = {
      ...redirected({ ...context, settings: { ...settings, lockMode: "auto" } }, database.url),
      // What a migration warns of is no news about the target.
      emit: (event) => (["warning", "notice", "backfill"].includes(event.type) ? undefined : emit(event)),
    };
    return withLockedDatabase(scratchProject, { createSchema: database.hasSchemas }, async (locked) => {
      const { tables, writer } = locked;
      const { dialect } = tables.backend;
      await locked.history.mirror?.create();
      const filler = fillerOf(context, tables.backend, parameters.values);
      const withForeignKeys = foreignKeyDefault(context, tables.backend);
      async function compiled(migration: Migration, direction: Direction): Promise<Script> {
        const script = await compile(migration, direction, dialect, false, await filler(migration));
        return { ...script, tasks: withoutRegistryChecks(script.tasks) };
      }
      let standing: Standing = { parameters, changes: [] };
      async function run(migration: Migration, direction: Direction, watch?: LockWatch): Promise<void> {
        const { values } = standing.parameters;
        const unbound = await compiled(migration, direction);
        const { script: bound, after } =
          changesIn(unbound.tasks).length > 0
            ? bindInTurn(unbound, standing, dialect)
            : { script: binderOf(context, standing.parameters)(unbound, dialect), after: standing };
        const script = await withForeignKeys(bound);
        const scratchGuard = guardFor(watch);
        emit({ type: "scratch", operation: direction, id: migration.id });
        const record = (): Promise<void> => writer.clearProgress(migration.id);
        if (setup.toolkit.withoutFlushes) await tables.backend.query(setup.toolkit.withoutFlushes);
        await runScript({ ...locked, scratchGuard }, { script, from: 0, parameters: values, record });
        standing = after;
        if (!sharesSessionWithNext(context, migration)) await tables.backend.reset?.();
      }
      async function attempt(text: string): Promise<boolean> {
        try {
          for (const statement of split({ name: "SQL", text }, dialect))
            await runGuarded(tables.backend, guardFor(), statement, context.signal);
          return true;
        } catch (error) {
          throwIfAborted(context.signal);
          if (error instanceof MigrateError && reasonOf(error) !== "disconnected") return false;
          throw error;
        }
      }
      for (const file of base) await run(file, "apply").catch(blameBase);
      return work({ tables, compile: compiled, run, attempt });
    });
  });
}

/** Applies these migrations to a scratch database in the given order, and resolves to what they have built. */
export function build(context: Project, setup: ScratchSetup, migrations: readonly Migration[]): Promise<Contents> {
  return withScratch(context, setup, async ({ tables, run }) => {
    for (const migration of migrations) await run(migration, "apply");
    return readContents(tables, setup.toolkit);
  });
}
