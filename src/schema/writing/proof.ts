import type { SchemaObject } from "../../engine/schema-object.js";
import { MigrateError } from "../../errors.js";
import type { Direction, Migration } from "../../migration.js";
import { loadGraph } from "../../plan/load-graph.js";
import { someNames } from "../../text/some-names.js";
import { type Difference, diff } from "../diff.js";
import { DIFFERENCES_SHOWN, describeDifferences } from "../report.js";
import type { Scratch } from "../scratch/scratch.js";
import { type Draft, failureIn, unproved } from "./draft.js";
import { distanceTo, type Goal, rowDifferences, rowsOfPart } from "./goal.js";
import { withoutExtensions } from "./partial-target.js";
import { readObjects, withoutPrivileges } from "./read.js";
import { changedValues, insertSamples, type KeptValues, readKeptValues } from "./samples.js";
import { isRequired, type KeptTable, tableLabel } from "./shapes.js";
import { withOldValues } from "./value-renames.js";
import { type Workshop, withBuiltSchema } from "./workshop.js";

const START = "what the migrations build";

/** New migrations, as a run would read them. */
export interface Staged {
  migrations: readonly Migration[];
  /** All of the project's migrations, with the new ones in their place. */
  all: readonly Migration[];
}

/**
 * Proves new migrations on a fresh scratch database: forwards they give the goal, their rollbacks give the start, and
 * rows keep their values both ways. It throws if one of these is false. Resolves to a sentence for each thing that could
 * not be tested.
 */
export async function prove(workshop: Workshop, staged: Staged, goal: Goal, draft: Draft): Promise<string[]> {
  const untested = await proveOnBuilt(workshop, staged.migrations, goal, draft);
  await proveFromEmpty(workshop, staged, goal);
  return untested;
}

/** In a new database, hooks and repeatable migrations run after the new migration, and not before it. */
async function proveFromEmpty(workshop: Workshop, { migrations, all }: Staged, goal: Goal): Promise<void> {
  const { hooks, application } = workshop.project.catalog;
  const ordered = (await loadGraph(all)).ordered.map(({ migration }) => migration);
  const followers = ordered.slice(ordered.indexOf(migrations.at(-1) as Migration) + 1);
  const later = [...followers, ...application.create, ...hooks].map(({ name }) => name);
  if (later.length === 0) return;
  const refusal = (problem: string): MigrateError =>
    new MigrateError(
      "CANNOT_GENERATE",
      `${problem}\nThese files run after the new migration: ${someNames(later)}. ` +
        "Nothing was written. Change the objects that those files build in the files themselves first, or write the migration by hand, with migrate new.",
    );
  const differences = await withBuiltSchema(
    workshop,
    async ({ tables }) => {
      const objects = await readObjects(workshop, tables, goal.scope);
      return distanceTo(goal, goal.part ? withoutExtensions(objects) : objects, tables);
    },
    all,
    (error) => {
      if (!(error instanceof MigrateError) || error.code !== "MIGRATION_FAILED") throw error;
      throw refusal(`With the new migration, a new database cannot be built.\n${failureIn(error)}`);
    },
  );
  if (differences.length === 0) return;
  const shown = describeDifferences({ left: "the result", right: goal.name, differences }, DIFFERENCES_SHOWN);
  throw refusal(`With the new migration, a new database does not get the target schema.\n${shown}`);
}

function proveOnBuilt(
  workshop: Workshop,
  migrations: readonly Migration[],
  goal: Goal,
  draft: Draft,
): Promise<string[]> {
  return withBuiltSchema(workshop, async (scratch) => {
    const { application } = workshop.project.catalog;
    const read = (): Promise<SchemaObject[]> =>
      readObjects(workshop, scratch.tables, goal.scope).then(goal.part ? withoutExtensions : undefined);
    /** Runs the migrations as a real run does. Resolves to the message of a failure. */
    async function go(direction: Direction): Promise<string | undefined> {
      try {
        for (const hook of application.drop) await scratch.run(hook, "apply");
        for (const it of direction === "apply" ? migrations : migrations.toReversed()) await scratch.run(it, direction);
        for (const hook of application.create) await scratch.run(hook, "apply");
        return undefined;
      } catch (error) {
        if (error instanceof MigrateError && error.code === "MIGRATION_FAILED") return failureIn(error);
        throw error;
      }
    }

    const start = await read();
    const partRows = await rowsOfPart(goal, scratch.tables);
    const { kept } = draft.tables;
    const readChanged = (): Promise<KeptValues> =>
      withOldValues(workshop, scratch, draft.values, () => readKeptValues(scratch, kept, "to"));
    const ownRows = await readKeptValues(scratch, kept, "from");
    refuseFailure("The new migration fails on a scratch database.", await go("apply"));
    const reached = await read();
    refuseDifferences(
      "The new migration does not build the target schema.",
      goal.name,
      await distanceTo(goal, reached, scratch.tables),
    );
    if (!goal.scope.privileges) refuseLostGrants(start, reached);
    refuseChanged("The new migration", changedValues(ownRows, await readChanged()));
    refuseFailure("The rollback of the new migration fails on a scratch database.", await go("rollback"));
    refuseDifferences("The rollback of the new migration does not restore the schema.", START, [
      ...diff(await read(), start),
      ...rowDifferences(await rowsOfPart(goal, scratch.tables), partRows),
    ]);
    return proveWithSamples(scratch, draft, go, readChanged);
  });
}

async function proveWithSamples(
  scratch: Scratch,
  { tables, samples, objects, losses }: Draft,
  go: (direction: Direction) => Promise<string | undefined>,
  readChanged: () => Promise<KeptValues>,
): Promise<string[]> {
  const inserted = await insertSamples(scratch, samples, objects);
  const before = await readKeptValues(scratch, tables.kept, "from");
  // Unless the change is a loss, the rollback has to bring back the very values of the columns that change their type.
  const readStart = (): Promise<KeptValues> =>
    readKeptValues(scratch, tables.kept, "from", { exact: losses.length === 0 });
  const start = await readStart();
  const failure = await go("apply");
  // A row that is missing may have been the parent of another, which the target's foreign keys then refuse.
  if (failure && inserted.length < samples.length)
    return [
      `The migration was not tested with sample rows, since not all sample rows fit both schemas: ${causeIn(failure)}`,
    ];
  refuseFailure("The new migration fails on tables that have rows, although the target accepts those rows.", failure);
  refuseChanged("The new migration", changedValues(before, await readChanged()));

  const empty = tables.kept.filter(
    (it) => before.get(it)?.length === 0 && isAltered(it, objects) && !it.added.some(isRequired),
  );
  const names = empty.map(({ from }) => tableLabel(from));
  const untested =
    names.length > 0 ? [`No sample row fits ${someNames(names)}, so the migration was tested there without rows.`] : [];
  const rollbackFailure = await go("rollback");
  // What was dropped comes back empty, and the rows that stayed may not be able to do without it.
  if (rollbackFailure && losses.length > 0)
    return [
      ...untested,
      `The rollback works on empty tables, and fails on the sample rows: ${causeIn(rollbackFailure)}`,
    ];
  refuseFailure("The rollback of the new migration fails on tables that have rows.", rollbackFailure);
  refuseChanged("The rollback", changedValues(start, await readStart()));
  return untested;
}

/** Says whether a table or something on it differs. `objects` has each object that is the same in both schemas twice. */
function isAltered({ from, to }: KeptTable, objects: readonly SchemaObject[]): boolean {
  const own = objects.filter((it) => it.table === from.name && it.schema === from.schema && it.kind !== "privileges");
  return from.name !== to.name || new Set(own.map(({ name, definition }) => name + definition)).size * 2 > own.length;
}

/** Returns the engine's own words, without the place in a file that was never written. */
function causeIn(failure: string): string {
  return failure.split("\n")[0]?.replace(/^.*?:\d+:\d+: /, "") ?? failure;
}

function refuseFailure(lead: string, failure: string | undefined): void {
  if (failure !== undefined) throw unproved([lead, failure]);
}

function refuseChanged(subject: string, changes: readonly string[]): void {
  if (changes.length > 0) throw unproved([`${subject} does not keep the rows of a scratch database.`, ...changes]);
}

function refuseDifferences(lead: string, wanted: string, differences: Difference[]): void {
  if (differences.length === 0) return;
  throw unproved([lead, describeDifferences({ left: "the result", right: wanted, differences }, DIFFERENCES_SHOWN)]);
}

/** An object that is dropped and created again starts without grants, unless the migration restores them. */
function refuseLostGrants(start: readonly SchemaObject[], reached: readonly SchemaObject[]): void {
  const subjects = withoutPrivileges(reached).map(({ kind, name }) => `${kind} ${name} `);
  const owed = start.filter(({ kind, name }) => kind === "privileges" && subjects.some((it) => name.startsWith(it)));
  const names = new Set(owed.map(({ name }) => name));
  const now = reached.filter(({ kind, name }) => kind === "privileges" && names.has(name));
  refuseDifferences("The new migration does not keep the grants.", START, diff(now, owed));
}
