import { refuseRerun } from "../history/foreign/rerun.js";
import { readLockRow } from "../history/lock-rows.js";
import { readProgress } from "../history/read.js";
import type { HistoryTables } from "../history/tables.js";
import { describeAbandoned } from "../plan/cautions.js";
import { resolveBaselines } from "../plan/resolve-baselines.js";
import { needsSchema, noSchemas, type OpenDatabase } from "../run/locked-database.js";
import { preparePlan } from "../run/prepare-plan.js";
import { hasNothingToDo, type PreparedPlan } from "../run/prepared-plan.js";
import type { RunRequest } from "../run/run-request.js";
import { refuseNothingRead } from "../sources/catalog.js";
import type { Project } from "../sources/project.js";
import { refuseToBlock, refuseToOpenTwice } from "./blocking.js";
import { refuseForeignHistory } from "./foreign-history.js";
import { withHistory } from "./project.js";

/** What a run would do to the database as it is now. */
export interface Preview {
  plan: PreparedPlan;
  /** The run has no reason to take the lock. */
  idle: boolean;
  /** The request to plan again under the lock. */
  request: RunRequest;
}

/** Plans on a read-only connection, and throws every refusal that can be known without the lock. */
export async function previewPlan(project: Project, request: RunRequest): Promise<Preview> {
  if (request.onlyIfQuick) refuseToOpenTwice(project.settings);
  return withHistory(project, async (tables, history) => {
    const database = { ...project, tables, history };
    if (request.onlyIfQuick) await refuseToBlock(tables.backend, project, history, request);
    await refuseWrongHistory(database, request);
    const plan = await preparePlan(database, request, request.dryRun ? "final" : "provisional");
    if (request.dropSchema && !tables.backend.schema) throw noSchemas();
    const changesSchema = (await needsSchema(project, tables.backend, request)) || request.dropSchema;
    const idle = hasNothingToDo(plan) && !changesSchema && !(await isLocked(tables));
    if (idle) await warnOfAbandoned(database, plan);
    return { plan, idle, request: settle(request, plan) };
  });
}

/** Refuses a history that does not tell the whole story of the database. */
async function refuseWrongHistory(database: OpenDatabase, { command }: RunRequest): Promise<void> {
  const { tables, history, catalog } = database;
  if (command === "apply" || command === "develop") {
    await refuseForeignHistory(tables, history, database);
    refuseNothingRead(catalog, history);
    await refuseRerun(resolveBaselines(catalog.migrations, history), history);
  } else if (command === "rollback" || command === "reapply") {
    if (history.applied.size > 0) await refuseForeignHistory(tables, history, database);
  }
}

/** A row in the lock table is a run that is still at its hooks, or a dead one that would keep yoyo out. */
async function isLocked(tables: HistoryTables): Promise<boolean> {
  return (await tables.inspect()).has("lock") && (await readLockRow(tables)) !== undefined;
}

/** Call this function only after the lock was seen to be free, since a newer release may be applying the migration. */
async function warnOfAbandoned({ tables, emit }: OpenDatabase, { fileless }: PreparedPlan): Promise<void> {
  for (const id of fileless) {
    // The other run may have finished between the reading of the history and the look at the lock.
    if (await readProgress(tables, id)) emit({ type: "warning", message: describeAbandoned(id) });
  }
}

/** If another run applies what `develop` set out to apply, that is no reason to roll anything back. */
function settle(request: RunRequest, { actions }: PreparedPlan): RunRequest {
  const applies = request.command === "develop" && actions[0]?.operation === "apply";
  return applies ? { ...request, command: "apply", count: request.one ? 1 : -1 } : request;
}
