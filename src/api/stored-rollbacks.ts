import { MigrateError } from "../errors.js";
import { describeTarget } from "../run/connect.js";
import { differsFromStored } from "../run/stored/choose.js";
import type { Project } from "../sources/project.js";
import { someNames } from "../text/some-names.js";
import { storedRollbackAdvice } from "../text/stored-advice.js";
import { requireConsent } from "./admin/consent.js";
import { execute } from "./execute.js";
import type { RollbackOptions } from "./migrate-options.js";
import { withHistory } from "./project.js";
import { oneWay, type RunResult } from "./report.js";

/** Undoes the applied migrations whose files are gone. No lock is held while `confirm` waits for an answer. */
export async function rollbackMissing(options: RollbackOptions, project: Project): Promise<RunResult> {
  const intent = { command: "rollback", missing: true } as const;
  // Here `force` is consent, and must not also let a failed statement pass.
  const careful = { ...options, force: false };
  const proposed = await execute({ ...intent, count: options.count }, { ...careful, dryRun: true }, project);
  const ids = proposed.migrations.map(({ id }) => id);
  if (options.dryRun) return oneWay(proposed);
  if (ids.length === 0) return { migrations: [] };
  const target = describeTarget(project.settings);
  await requireConsent(
    options,
    `Roll back ${someNames(ids)} on ${target}, with the rollback SQL that is stored in the database?`,
  );
  return oneWay(await execute(intent, { ...careful, match: undefined, revision: undefined, ids }, project));
}

/** Adds to the error of a rollback that the stored rollback may do better, if the migration has another one stored. */
export async function offerStored(project: Project, error: MigrateError): Promise<void> {
  const migration = project.catalog.migrations.find(({ id }) => id === error.migration);
  if (!migration || !["MIGRATION_FAILED", "BAD_MIGRATION", "PARTIAL_MIGRATION"].includes(error.code)) return;
  const differs = await withHistory(project, (tables, history) =>
    differsFromStored({ ...project, tables, history }, migration),
  ).catch((second: unknown) => {
    // The first error says more, for example if the connection is gone.
    if (second instanceof MigrateError) return false;
    throw second;
  });
  if (differs) error.message += `\n${storedRollbackAdvice(migration.id)}`;
}
