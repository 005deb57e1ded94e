import type { Context } from "../../config/context.js";
import type { SchemaObject } from "../../engine/schema-object.js";
import { inTransaction } from "../../engine/transaction.js";
import { MigrateError, messageOf } from "../../errors.js";
import { redirected, withHistoryTables } from "../../run/connect.js";
import { createRoles } from "../../run/module/roles.js";
import { type Difference, diff, withinProject } from "../../schema/diff.js";
import { likenessIn } from "../../schema/pum-comments.js";
import { chooseConfinement } from "../../schema/scratch/choose-confinement.js";
import {
  type ConfinedDatabase,
  type ConfinedDatabaseOptions,
  withConfinedDatabase,
} from "../../schema/scratch/confined-database.js";
import type { ConfinementChoice } from "../../schema/scratch/confinement.js";
import { mustRefuse } from "../../schema/scratch/guard.js";
import type { ScratchSetup } from "../../schema/scratch/setup.js";
import { takeSnapshot } from "../../schema/snapshot.js";
import { describeNotCompared, notCompared } from "../../schema/unread.js";
import type { Project } from "../../sources/project.js";
import { type Database, databaseAt, holdsObjects } from "./database.js";
import { withDump } from "./dump-files.js";
import { markAsCopy, relationOf } from "./test-database.js";

/** What the steps of one call of `testAndUpgrade` share. */
export interface Rehearsal {
  project: Project;
  production: Database;
  setup: ScratchSetup;
  skipRoles: boolean | undefined;
}

/** A database that is not production, for migrations to be tried on. */
interface RehearsalDatabase extends Database {
  confined: ConfinedDatabase;
}

/**
 * Runs `work` on a scratch database that has the config's roles, and then drops the database and the roles that it
 * created. `work` may be called again, on a new database.
 */
export function withRehearsalDatabase<T>(
  rehearsal: Rehearsal,
  work: (scratch: RehearsalDatabase) => Promise<T>,
  options: ConfinedDatabaseOptions = {},
): Promise<T> {
  const { project, setup } = rehearsal;
  async function onConfined(confined: ConfinedDatabase): Promise<T> {
    const database = await databaseAt(project, confined.url);
    const server = await databaseAt(project, confined.server);
    for (const role of await provideRoles(rehearsal, server)) {
      if (options.fallback) continue;
      const drop = (): Promise<void> =>
        server.regardless().using(async (backend) => server.toolkit.roles?.drop(backend, role));
      confined.afterDrop(`The role ${role} stays`, drop);
    }
    return work({ ...database, toolkit: { ...database.toolkit, snapshot: setup.toolkit.snapshot }, confined });
  }
  return withConfinedDatabase(project, setup, onConfined, options);
}

/** Roles belong to the server, so a confined run cannot make them. Resolves to those that were missing. */
async function provideRoles({ project, skipRoles }: Rehearsal, { using }: Database): Promise<string[]> {
  if (project.settings.roles.length === 0 || skipRoles) return [];
  return using((backend) => inTransaction(backend, () => createRoles(project, backend)));
}

/**
 * Gives `work` an empty database for the copy. A test database on production's server has no confinement of its own.
 * So the work is done on a scratch database, and whatever that holds at the end is carried over to the test database.
 */
export async function withDatabaseForCopy<T>(
  rehearsal: Rehearsal,
  test: Database | undefined,
  work: (copy: RehearsalDatabase) => Promise<T>,
): Promise<T> {
  if (!test) return withRehearsalDatabase(rehearsal, work, { forCopy: true });
  const { project, production, setup } = rehearsal;
  const apart = (await relationOf(test, production)) === "apart";
  const choice: ConfinementChoice = apart
    ? { model: undefined, confinement: "other server" }
    : await chooseConfinement(project, setup);
  const fallback = apart || choice.confinement !== "other server" ? test.url : undefined;

  const adjusted = { ...rehearsal, setup: apart ? { ...setup, server: test.url, choice } : setup };
  return withRehearsalDatabase(adjusted, (scratch) => keeping(rehearsal, scratch, test, choice, work(scratch)), {
    forCopy: true,
    fallback,
  });
}

/** Once `work` has ended, well or badly, the test database holds the copy, and is marked as one. */
async function keeping<T>(
  rehearsal: Rehearsal,
  scratch: RehearsalDatabase,
  test: Database,
  choice: ConfinementChoice,
  work: Promise<T>,
): Promise<T> {
  const { toolkit } = test;
  async function keep(): Promise<void> {
    if (scratch.url !== test.url) {
      const startsAgain = choice.confinement !== scratch.confined.rules.confinement;
      if (startsAgain || test.signal?.aborted || !(await holdsObjects(scratch))) return;
      await provideRoles(rehearsal, test);
      await test.using((backend) => toolkit.cutOff(backend));
      await withDump(scratch, (file) => toolkit.dumps.restore(test, file, { detached: true }));
    }
    const lasting = { ...test, ...test.regardless() };
    await lasting.using(async (backend) => toolkit.release?.(backend));
    await markAsCopy(lasting);
  }
  const result = await work.catch(async (error: unknown) => {
    await keep().catch((second: unknown) =>
      test.emit({ type: "warning", message: `The copy was not kept in ${test.name}: ${messageOf(second)}` }),
    );
    throw error;
  });
  await keep();
  return result;
}

/**
 * Restores a dump of production into the rehearsal's database. Throws if the copy would reach outside that database.
 */
export async function restoreCopy(
  { production }: Rehearsal,
  scratch: RehearsalDatabase,
  file: string,
  ignoreErrors: boolean | undefined,
): Promise<void> {
  const { leadsOutside } = scratch.toolkit;
  const { rules } = scratch.confined;
  const lead = leadsOutside && (await production.using(leadsOutside));
  // A copy on production's server could not be given an object that names another database, or could not use it.
  if (lead && (mustRefuse(rules, lead) || (!lead.remote && rules.confinement === "login"))) {
    const advice = lead.remote
      ? "That link cannot be disabled on this server or by this user. To rehearse on a private server, pass --scratch local."
      : "Pass --scratch local, or name a test database or a --scratch URL on another server.";
    throw new MigrateError(
      "OUTSIDE_SCRATCH",
      `A copy of production would reach outside its own database: ${lead.what}. ${advice}`,
    );
  }
  await load(scratch, file, ignoreErrors);
}

async function load(scratch: RehearsalDatabase, file: string, ignoreErrors?: boolean): Promise<void> {
  const { rules } = scratch.confined;
  await scratch.toolkit.dumps.restore(scratch, file, { ignoreErrors, detached: true }).catch((error: unknown) => {
    const [refusal] = messageOf(error).split("\n");
    if (rules.confinement === "login") rules.outgrow(`such a login could not make the copy (${refusal})`);
    throw error;
  });
}

/** Returns the project as it runs on a rehearsal's database, with a guard that knows what the database holds now. */
export async function projectOn({ project }: Rehearsal, scratch: RehearsalDatabase): Promise<Project> {
  return {
    ...project,
    ...redirected(project, scratch.url),
    scratchGuard: (await scratch.confined.prepareGuards())(),
    // None of this is news about production.
    emit(event) {
      if (event.type === "start") project.emit({ type: "scratch", operation: event.operation, id: event.id });
      else if (event.type === "statement" || event.type === "wait") project.emit(event);
    },
  };
}

export function structureOf(
  context: Context,
  { url, toolkit }: Database,
): Promise<{ objects: SchemaObject[]; schema: string | undefined }> {
  return withHistoryTables(redirected(context, url), "inspect", async (tables) => ({
    objects: await takeSnapshot(tables, toolkit),
    schema: tables.backend.schema?.name,
  }));
}

/**
 * Finds how the upgraded copy differs from the reference. The copy has been through a dump, which may reword
 * definitions. So a definition may match either the reference or a restored dump of the reference.
 */
export async function compareWithReference(
  rehearsal: Rehearsal,
  copy: SchemaObject[],
  reference: Database,
  keep: (objects: SchemaObject[]) => SchemaObject[],
): Promise<Difference[]> {
  const { project } = rehearsal;
  async function against(database: Database): Promise<Difference[]> {
    const { objects, schema } = await structureOf(project, database);
    const ours = withinProject(objects, schema, project.settings.schema);
    // A copy gets no subscriptions, since they would take changes meant for production.
    const compared = (side: SchemaObject[]): SchemaObject[] =>
      keep(ours(side)).filter(({ kind }) => kind !== "subscriptions");
    const [left, right] = [compared(copy), compared(objects)];
    for (const unread of notCompared(left, right)) {
      const where = unread.side === "left" ? "the upgraded copy" : "the reference";
      project.emit({ type: "warning", message: `Not compared: ${describeNotCompared(unread, where)}` });
    }
    return diff(left, right, likenessIn(project));
  }
  const found = await against(reference);
  const { dumps } = reference.toolkit;
  if (!dumps.rewords || found.every(({ left, right }) => left === null || right === null)) return found;
  const again = await withDump(reference, (file) =>
    withRehearsalDatabase(rehearsal, (twin) => load(twin, file).then(() => against(twin)), { forCopy: true }),
  );
  return found.filter(({ kind, name }) => again.some((it) => it.kind === kind && it.name === name));
}
