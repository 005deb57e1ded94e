import type { SchemaObject } from "../../engine/schema-object.js";
import type { Migration } from "../../migration.js";
import { compile } from "../../run/script.js";
import { statementsOf } from "../../run/task.js";
import { type Difference, diff } from "../../schema/diff.js";
import { countsAsRestored } from "../../schema/restored.js";
import { withScratch } from "../../schema/scratch/scratch.js";
import type { ScratchSetup } from "../../schema/scratch/setup.js";
import { takeSnapshot } from "../../schema/snapshot.js";
import type { Project } from "../../sources/project.js";
import { failureOf } from "../validate/failure.js";

/** The result of applying migrations to a scratch database and rolling them back. */
export interface RollbackTrial {
  /** The message of the migration that failed, if one did. */
  failure?: { direction: "apply" | "rollback"; message: string };
  /** The differences between the schema before the migrations and the schema after their rollbacks. */
  differences: Difference[];
}

/** Lists the ids of the migrations in a squash that have a rollback, in the order in which those run. */
export async function undoneBy(squash: Migration, { toolkit }: ScratchSetup): Promise<string[]> {
  const { tasks } = await compile(squash, "rollback", toolkit.dialect, false);
  return [...new Set(statementsOf(tasks).map(({ origin }) => origin ?? squash.id))];
}

/**
 * Applies `tried` on top of `earlier` in a new scratch database, and rolls them back. The merged rollback of a squash
 * runs in one transaction and one session, so it can fail where those of its members succeed one by one.
 */
export function tryRollingBack(
  project: Project,
  setup: ScratchSetup,
  earlier: readonly Migration[],
  tried: readonly Migration[],
): Promise<RollbackTrial> {
  return withScratch(project, setup, async ({ tables, run }) => {
    const snapshot = (): Promise<SchemaObject[]> => takeSnapshot(tables, setup.toolkit, { builtByUser: true });
    for (const migration of earlier) await run(migration, "apply");
    const before = await snapshot();
    for (const direction of ["apply", "rollback"] as const) {
      for (const migration of direction === "apply" ? tried : tried.toReversed()) {
        const message = await failureOf(run(migration, direction));
        if (message !== undefined) return { failure: { direction, message }, differences: [] };
      }
    }
    return { differences: diff(before, await snapshot(), countsAsRestored(setup.toolkit)) };
  });
}
