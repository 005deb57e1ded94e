import { MigrateError } from "../errors.js";
import type { Migration } from "../migration.js";
import type { Project } from "../run/context.js";
import { compile } from "../run/script.js";
import { diff } from "../schema/diff.js";
import { describeDifferences } from "../schema/report.js";
import { type SchemaObject, takeSnapshot } from "../schema/snapshot.js";
import { type Scratch, withScratch } from "../scratch/scratch.js";
import type { Site } from "../scratch/site.js";
import { membersOf } from "../sources/squashed.js";
import { aboutFile, type Finding, fromMessage } from "./finding.js";

export const DIFFERENCES_SHOWN = 20;

/** Resolves to the message if a migration fails. Any other error stops the validation. */
export function failureOf(work: Promise<unknown>): Promise<string | undefined> {
  return work.then(
    () => undefined,
    (error: unknown) =>
      error instanceof MigrateError && error.code === "MIGRATION_FAILED" ? error.message : Promise.reject(error),
  );
}

/** Applies each migration, rolls it back and applies it again. `complete`: they all applied. */
export async function replay(
  project: Project,
  site: Site,
  listed: readonly Migration[],
  hooks: readonly Migration[],
): Promise<{ findings: Finding[]; complete: boolean }> {
  const findings: Finding[] = [];
  const migrations: Migration[] = [];
  const holders = new Map<string | null, string>();
  // A squash goes member by member, since some of them may have no rollback.
  for (const migration of listed) {
    for (const member of await membersOf(migration)) {
      migrations.push(member);
      holders.set(member.id, migration.id);
    }
  }
  let next = 0;

  /** A fault leaves the database in doubt, so what comes after it gets a new one. */
  async function carryOn(scratch: Scratch): Promise<"done" | "stuck" | "spoilt"> {
    for (const migration of migrations.slice(0, next)) await scratch.run(migration, "apply");
    let before = await takeSnapshot(scratch.store, site.toolkit);
    for (const migration of [...migrations.slice(next), ...hooks]) {
      const watch = await site.toolkit.watchLocks?.(scratch.store.backend);
      const failed = await failureOf(scratch.run(migration, "apply", watch));
      if (failed) {
        findings.push(fromMessage(migration, { severity: "error", rule: "apply-fails", message: failed }));
        return "stuck";
      }
      const effects = (await watch?.report()) ?? [];
      findings.push(...effects.map((message) => aboutFile(migration, { severity: "note", rule: "locks", message })));
      if (next++ >= migrations.length) continue;
      const after = await takeSnapshot(scratch.store, site.toolkit);
      const fault = await roundTrip(scratch, site, migration, before, after);
      if (fault) {
        findings.push(fault);
        return "spoilt";
      }
      before = after;
    }
    return "done";
  }

  for (;;) {
    const outcome = await withScratch(project, site, carryOn);
    if (outcome === "spoilt") continue;
    const attributed = findings.map((it) => ({ ...it, migration: holders.get(it.migration) ?? it.migration }));
    return { findings: attributed, complete: outcome === "done" };
  }
}

async function roundTrip(
  { store, run }: Scratch,
  { toolkit }: Site,
  migration: Migration,
  before: SchemaObject[],
  after: SchemaObject[],
): Promise<Finding | undefined> {
  if ((await compile(migration, "rollback", toolkit.dialect, false)).tasks.length === 0) return undefined;
  const legs = [
    {
      direction: "rollback",
      expected: before,
      rule: "rollback",
      left: "before the migration",
      right: "after its rollback",
    },
    {
      direction: "apply",
      expected: after,
      rule: "reapply",
      left: "applied once",
      right: "rolled back and applied again",
    },
  ] as const;
  for (const { direction, expected, rule, left, right } of legs) {
    const failed = await failureOf(run(migration, direction));
    const lead = direction === "apply" ? "It cannot be applied again after its rollback. " : "";
    if (failed) return fromMessage(migration, { severity: "error", rule: `${rule}-fails`, message: lead + failed });
    const differences = diff(expected, await takeSnapshot(store, toolkit));
    if (differences.length === 0) continue;
    const headline =
      direction === "apply" ? "Applying it again builds something else." : "Its rollback does not restore the schema.";
    const message = `${headline}\n${describeDifferences({ left, right, differences }, DIFFERENCES_SHOWN)}`;
    return aboutFile(migration, { severity: "error", rule: `${rule}-differs`, message });
  }
  return undefined;
}
