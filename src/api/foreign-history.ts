import { ignoreRefusal, MigrateError } from "../errors.js";
import type { Growth } from "../history/foreign/growth.js";
import type { Sighting } from "../history/foreign/sightings.js";
import type { History } from "../history/history.js";
import { countLogEntries } from "../history/log.js";
import type { HistoryTables } from "../history/tables.js";
import type { Migration } from "../migration.js";
import { resolveSquashes } from "../plan/resolve-squashes.js";
import type { Project } from "../sources/project.js";
import { sha256 } from "../text/checksum.js";
import { plural, shellWord } from "../text/phrases.js";
import { someNames } from "../text/some-names.js";

interface Objection {
  problem: string;
  /** One line each. */
  advice: string[];
}

/** Stops a run from doing again what another tool has done. */
export async function refuseForeignHistory(tables: HistoryTables, history: History, project: Project): Promise<void> {
  const objection = await objectionTo(tables, history, project);
  if (!objection) return;
  const message = [
    `${objection.problem} Nothing was changed.`,
    ...objection.advice,
    "If the other tool's history has nothing to do with these migrations, pass --ignore-foreign-history.",
  ];
  throw new MigrateError("FOREIGN_HISTORY", message.join("\n"));
}

/** Says why migrations that another tool has applied are shown as unapplied. */
export async function warnOfForeignHistory(tables: HistoryTables, history: History, project: Project): Promise<void> {
  const objection = await objectionTo(tables, history, project).catch((error: unknown) => {
    // A user who may read only some of the tables still gets the history.
    if (error instanceof MigrateError && error.code === "DATABASE_ERROR") return undefined;
    throw error;
  });
  if (objection) project.emit({ type: "warning", message: `${objection.problem} ${objection.advice.join("\n")}` });
}

/** Finds a reason not to run. The database is asked nothing if our history has every migration. */
async function objectionTo(tables: HistoryTables, stored: History, project: Project): Promise<Objection | undefined> {
  const { settings, catalog, ids } = project;
  const isEmpty = stored.applied.size + stored.partial.size === 0;
  if (settings.ignoreForeignHistory || (!isEmpty && ids.every((id) => stored.applied.has(id)))) return undefined;
  const { migrations, history } = await resolveSquashes(catalog.migrations, stored);
  const recorded = migrations.some(({ id }) => history.applied.has(id) || history.partial.has(id));
  if (!recorded) {
    const sightings = [
      ...(await (await import("../history/foreign/sightings.js")).findSightings(tables, project)),
      ...(await (await import("./tool-database.js")).sightToolDatabases(project, tables)),
    ];
    if (sightings.length > 0 && !(await hasBegun(tables, ids))) return notTakenOver(sightings, migrations, isEmpty);
  }
  const [growth] = await (await import("../history/foreign/growth.js")).findGrowth(
    tables,
    project,
    migrations,
    history,
  );
  return growth && usedSince(growth);
}

function notTakenOver(sightings: readonly Sighting[], migrations: readonly Migration[], isEmpty: boolean): Objection {
  const places = sightings.map(
    ({ tool, table, unreadable }) => `${tool} in ${table}${unreadable ? " (which this user cannot read)" : ""}`,
  );
  const ours = isEmpty ? "no slinky-migrate history yet" : "slinky-migrate has recorded none of these migrations";
  return {
    problem: `This database has the history of ${places.join(" and of ")}, and ${ours}.`,
    advice: [...new Set(sightings.flatMap((it) => firstWayOn(it, migrations)))],
  };
}

function usedSince({ sighting, migrations }: Growth): Objection {
  const { tool, table } = sighting;
  const applied = `${plural(migrations.length, "migration")} that slinky-migrate has not recorded`;
  return {
    problem: `${tool} is still in use on this database: ${table} has ${applied} (${someNames(migrations.map(({ id }) => id))}).`,
    advice: [
      `Stop using ${tool} here, since it does not see the migrations that slinky-migrate applies.`,
      ...wayOn(sighting, migrations),
    ],
  };
}

/** What is not marked runs, so this also says where the table and the files disagree. */
function firstWayOn(sighting: Sighting, migrations: readonly Migration[]): string[] {
  const listed = migrations.filter(sighting.lists);
  if (sighting.importCommand || listed.length === 0) return wayOn(sighting, listed);
  const others = migrations.filter((it) => !sighting.lists(it)).map(({ id }) => id);
  if (others.length === 0)
    return [
      `The table ${sighting.table} lists all of these migrations. To record them without running them, run: migrate mark`,
    ];
  const advice = [...wayOn(sighting, listed), `The next run would then apply ${someNames(others)}.`];
  const unmatched = sighting.unmatched?.(migrations) ?? [];
  if (unmatched.length === 0) return advice;
  return [
    ...advice,
    `No file matches ${plural(unmatched.length, "row")} of ${sighting.table} (${someNames(unmatched)}). ` +
      "If such a row stands for a file that was renamed or edited, mark that file too, or it runs again.",
  ];
}

/** `listed` are the migrations that the other tool's table has. */
function wayOn({ importCommand, table }: Sighting, listed: readonly Migration[]): string[] {
  if (importCommand) return [`To import that history, run: ${importCommand}`];
  if (listed.length > 0) {
    const flags = listed.map(({ id }) => `--migration ${shellWord(id)}`).join(" ");
    return [`To record the migrations that the table ${table} lists, without running them, run: migrate mark ${flags}`];
  }
  return [
    "If the database has all of these migrations, record that without running them: migrate mark",
    "If the database has only some of them, record each one: migrate mark --migration ID",
  ];
}

/** A history that was rolled back to nothing is still ours, and so is one that another run has just begun. */
async function hasBegun(tables: HistoryTables, ids: readonly string[]): Promise<boolean> {
  if (!(await tables.inspect()).has("log")) return false;
  const logged = await countLogEntries(tables).catch(ignoreRefusal);
  return ids.some((id) => logged?.has(sha256(id)));
}
