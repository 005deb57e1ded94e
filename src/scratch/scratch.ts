import type { Backend } from "../backend.js";
import { MigrateError, messageOf } from "../errors.js";
import { createLedger, sharesSessionWithNext } from "../history/pum.js";
import type { Store } from "../history/tables.js";
import type { Direction, Migration } from "../migration.js";
import { binderOf } from "../module/binder.js";
import { resolveParameters } from "../module/parameters.js";
import { connect, redirected } from "../run/connect.js";
import type { Context, Project, Supervisor } from "../run/context.js";
import { exclusively } from "../run/exclusive.js";
import { runScript } from "../run/run-script.js";
import { compile } from "../run/script.js";
import { type Contents, readContents } from "../schema/contents.js";
import type { LockWatch } from "../toolkit.js";
import type { Fence, ScratchDatabase } from "./contract.js";
import type { Site } from "./site.js";

/** A throwaway database. It runs migrations in any order, and keeps no history. */
export interface Scratch {
  store: Store;
  run(migration: Migration, direction: Direction, watch?: LockWatch): Promise<void>;
}

/** Makes a scratch database for `work`, and drops it whatever happens. */
export async function withScratch<T>(context: Project, site: Site, work: (scratch: Scratch) => Promise<T>): Promise<T> {
  const { emit, settings, ledger } = context;
  const parameters = resolveParameters(context, site.parameters);
  const bound = binderOf(context, parameters);
  return withScratchDatabase(context, site, (database) => {
    const scratchContext: Context = {
      ...redirected({ ...context, settings: { ...settings, lockMode: "auto" } }, database.url),
      // What a migration warns of is no news about the target.
      emit: (event) => (event.type === "warning" || event.type === "notice" ? undefined : emit(event)),
    };
    return exclusively(scratchContext, { ids: [], createSchema: database.hasSchemas }, async (exclusive) => {
      const { store, writer } = exclusive;
      const { dialect } = store.backend;
      if (ledger) await createLedger(store);
      async function run(migration: Migration, direction: Direction, watch?: LockWatch): Promise<void> {
        const script = bound(await compile(migration, direction, dialect, false), dialect);
        const supervisor = fencedIn(database, site.guarded, watch);
        emit({ type: "scratch", operation: direction, id: migration.id });
        const record = (): Promise<void> => writer.clearProgress(migration.id);
        await runScript({ ...exclusive, supervisor }, { script, from: 0, parameters: parameters.values, record });
        if (!sharesSessionWithNext(context, migration)) await store.backend.reset?.();
      }
      return work({ store, run });
    });
  });
}

/** The same for a database that is quite empty. */
export async function withScratchDatabase<T>(
  context: Context,
  site: Site,
  work: (database: ScratchDatabase) => Promise<T>,
): Promise<T> {
  const open = (): Promise<Backend> => {
    if (site.server) return connect(redirected(context, site.server), "write");
    throw new MigrateError("USAGE", "A scratch database needs the URL of a server. Pass --scratch URL.");
  };
  const database = await site.toolkit.createScratch(site.server, open);
  try {
    return await work(database);
  } finally {
    await database.drop().catch((error: unknown) => {
      context.emit({
        type: "warning",
        message: `The scratch database ${database.url.database} was not dropped: ${messageOf(error)}`,
      });
    });
  }
}

/** What these migrations build, in this order. */
export function build(context: Project, site: Site, migrations: readonly Migration[]): Promise<Contents> {
  return withScratch(context, site, async ({ store, run }) => {
    for (const migration of migrations) await run(migration, "apply");
    return readContents(store, site.toolkit);
  });
}

/** Where `guarded`, it stops what would reach beyond the fence. */
export function fencedIn(fence: Fence, guarded: boolean, watch?: LockWatch): Supervisor {
  function refuse(what: string | undefined): void {
    if (!guarded || what === undefined) return;
    const problem = `this would reach outside the scratch database (${what}), so it is not run next to the target.`;
    throw new MigrateError("OUTSIDE_SCRATCH", `${problem}\nName another server with --scratch URL.`);
  }
  return {
    beforeStatement: ({ text }) => refuse(fence.reachesOutside(text)),
    beforeRaw: () => refuse(fence.rawIsSafe ? undefined : "db.raw, which cannot be watched"),
    async beforeCommit(backend) {
      if (guarded) refuse(await fence.reachedOutside?.(backend));
      await watch?.beforeCommit();
    },
  };
}
