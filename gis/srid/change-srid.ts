import { type Db, MigrateError, type Step, step } from "../../src/index.js";
import { requirePostgres } from "../relations.js";
import { qualified } from "../sql-text.js";
import { alterColumns, settleDeferredChecks, updateIli2pg } from "./alter.js";
import { selectGeometry } from "./columns.js";
import { checkCoordinates } from "./coordinates.js";
import { readDefinitions } from "./definitions.js";
import { findDependents } from "./dependents.js";
import { type Findings, refuseProblems, sendWarnings } from "./findings.js";
import { readGrants, restoreGrants } from "./grants.js";
import {
  asNewSridCheck,
  checkDefinitions,
  warnOfBystanders,
  warnOfFunctions,
  warnOfMixedViews,
  warnOfParameter,
} from "./hazards.js";
import { type ChangeSridOptions, type Request, readOptions } from "./request.js";
import { readSettings, restoreSettings } from "./settings.js";
import { planMove } from "./systems.js";

/**
 * Makes a step that moves geometry columns to another SRID, and whose rollback moves them back. The step restores the
 * views and triggers that depend on the columns, and refuses whatever would be wrong afterwards.
 */
export function changeSrid(options: ChangeSridOptions): Step {
  const given = readOptions(options);
  const { from, to, parameter } = given;
  return step(
    (db) => inOneTransaction(db, { ...given, isRollback: false }),
    (db) => inOneTransaction(db, { ...given, from: to, to: from, isRollback: true }),
    { changesParameter: parameter === undefined ? undefined : { name: parameter, from, to } },
  );
}

/** The savepoint is a transaction of its own in a migration that has none. */
async function inOneTransaction(db: Db, request: Request): Promise<void> {
  requirePostgres(db, "changeSrid()");
  await db.savepoint(async () => {
    const [found] = await db.sql<{ schema: string; path: string; jit: string }>`
      SELECT extnamespace::regnamespace::text AS schema, current_setting('search_path') AS path, current_setting('jit') AS jit
      FROM pg_extension WHERE extname = 'postgis'`;
    if (!found)
      throw new MigrateError("SCHEMA_ERROR", "changeSrid() needs the extension postgis, which this database lacks.");
    // A definition is read and restored under the same path, so each of its names keeps its meaning.
    await db.sql`SELECT set_config('search_path', ${[found.path, found.schema].filter(Boolean).join(", ")}, true)`;
    // The queries of the catalog look costly to the planner, which would take longer to compile them than to run them.
    await db.sql`SELECT set_config('jit', 'off', true)`;
    await change(db, request);
    await db.sql`SELECT set_config('search_path', ${found.path}, true), set_config('jit', ${found.jit}, true)`;
  });
}

async function change(db: Db, request: Request): Promise<void> {
  const findings: Findings = { problems: [], warnings: [] };
  const selection = await selectGeometry(db, request, findings);
  const move = await planMove(db, request, findings);
  if (!move) return refuseProblems(request, findings);
  await settleDeferredChecks(db, selection.affected);
  const dependents = await findDependents(db, selection.affected, findings);
  const blocking = await readDefinitions(db, dependents.blocking);
  const kept = await readDefinitions(db, dependents.kept);
  const others = kept.filter((it) => !asNewSridCheck(it, request));
  checkDefinitions([...others, ...blocking], request, move, findings);
  await checkCoordinates(db, request, { move, columns: selection.columns }, findings);
  refuseProblems(request, findings);
  await warnOfFunctions(db, request, findings);
  await warnOfBystanders(db, request, selection, [...kept, ...blocking], findings);
  await warnOfMixedViews(db, blocking, selection, findings);
  warnOfParameter(db, request, selection, findings);

  const restored = [...kept.flatMap((it) => asNewSridCheck(it, request) ?? []), ...blocking];
  const grants = await readGrants(db, blocking);
  const tables = [...new Set(selection.affected.map(qualified))];
  const settings = await readSettings(db, [...tables, ...grants.flatMap((it) => (it.kind === "view" ? it.name : []))]);
  // No statement has CASCADE, so PostgreSQL refuses to drop anything that would not be restored.
  for (const { drop } of restored.toReversed()) await db.query(drop);
  await alterColumns(db, request, selection.columns, move);
  for (const statement of restored.flatMap(({ create }) => create)) await db.query(statement);
  await restoreSettings(db, settings);
  // The change has discarded the columns' statistics.
  for (const table of tables) await db.query(`ANALYZE ${table}`);
  for (const each of grants) await restoreGrants(db, each, findings);
  for (const { refresh } of restored) if (refresh) await db.query(refresh);
  await updateIli2pg(db, request, selection.affected);
  await sendWarnings(db, findings);
}
