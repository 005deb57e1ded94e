import { MigrateError } from "../errors.js";
import type { Selection } from "../plan/select.js";
import { dropSchema, withLockedDatabase } from "../run/locked-database.js";
import type { ApplicationOptions } from "../run/module/prepare.js";
import { preparePlan } from "../run/prepare-plan.js";
import { runPlan } from "../run/run-plan.js";
import { type Intent, type RunSettings, requestOf } from "../run/run-request.js";
import type { Project } from "../sources/project.js";
import { previewPlan } from "./preview.js";
import { type Options, openProject } from "./project.js";
import { type Commit, type Report, report, reportDryRun } from "./report.js";

/** The options of every function that changes a history. */
export interface RunOptions extends Options, Selection, ApplicationOptions {
  /** If true, the call only works out the plan. It takes no lock, and changes and creates nothing. */
  dryRun?: boolean | undefined;
  /** If true, the run continues when the database rejects a statement. */
  force?: boolean | undefined;
  /**
   * If true, a run that could block its thread for long throws `WouldBlock` before it begins.
   * @internal
   */
  onlyIfQuick?: boolean | undefined;
}

/**
 * Plans and carries out a command that changes a history. `opened` is for a caller that has already read the project.
 */
export async function execute(intent: Intent, options: RunOptions & RunSettings, opened?: Project): Promise<Report> {
  const project = opened ?? (await openProject(options));
  // The preview only reads. So a refusal touches nothing, and a replica with nothing to do takes no lock.
  const preview = await previewPlan(project, requestOf(intent, options));
  const { request } = preview;
  if (request.dryRun) return reportDryRun(request, preview.plan);
  if (preview.idle) return report(request, preview.plan, []);

  const commits: Commit[] = [];
  try {
    return await withLockedDatabase(project, request, async (database) => {
      // Another run may have been here since the preview.
      const plan = await preparePlan(database, request, "final");
      await runPlan(database, plan, (operation, outcome) => commits.push({ operation, outcome }));
      if (request.dropSchema) await dropSchema(database);
      return report(request, plan, commits);
    });
  } catch (error) {
    if (error instanceof MigrateError) error.committed = commits.map(({ outcome }) => outcome);
    throw error;
  }
}
