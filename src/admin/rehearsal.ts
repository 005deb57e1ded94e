import type { DatabaseUrl } from "../config/url.js";
import { MigrateError, messageOf } from "../errors.js";
import { redirected, withStore } from "../run/connect.js";
import type { Context, Project } from "../run/context.js";
import { type Difference, diff, withinProject } from "../schema/diff.js";
import { type SchemaObject, takeSnapshot } from "../schema/snapshot.js";
import type { Fence } from "../scratch/contract.js";
import { fencedIn, withScratchDatabase } from "../scratch/scratch.js";
import type { Site } from "../scratch/site.js";
import { inTransaction } from "../transaction.js";
import { withDump } from "./dumps.js";
import { type Database, databaseAt } from "./place.js";
import { createRoles } from "./roles.js";
import { kinship, mark } from "./stand-in.js";

export interface Rehearsal {
  project: Project;
  production: Database;
  site: Site;
  skipRoles: boolean | undefined;
}

/** A database that is not production, for migrations to be tried on. */
interface Stage extends Database {
  fence: Fence;
  /** It shares production's server, so nothing may reach outside it. */
  guarded: boolean;
}

async function stageAt({ project, production }: Rehearsal, url: DatabaseUrl, fence: Fence): Promise<Stage> {
  const database = await databaseAt(project, url);
  const kin = await kinship(database, production);
  // A scratch database is new, but an init_command or a pooler may lead its connections elsewhere.
  if (kin === "same database")
    throw new MigrateError("USAGE", `A connection to ${database.name} leads to production. Nothing was changed.`);
  return { ...database, fence, guarded: kin === "same server" };
}

/** Roles belong to the server, so a fenced run cannot make them. Resolves to those that were missing. */
async function provideRoles({ project, skipRoles }: Rehearsal, { using }: Database): Promise<string[]> {
  if (project.settings.roles.length === 0 || skipRoles) return [];
  return using((backend) => inTransaction(backend, () => createRoles(project, backend)));
}

/** Leaves neither the database nor the roles that it needed. */
export async function onScratch<T>(rehearsal: Rehearsal, work: (stage: Stage) => Promise<T>): Promise<T> {
  const { project, site } = rehearsal;
  const server = await databaseAt(project, site.server);
  const made = await provideRoles(rehearsal, server);
  try {
    return await withScratchDatabase(project, site, async (scratch) =>
      work(await stageAt(rehearsal, scratch.url, scratch)),
    );
  } finally {
    for (const role of made) {
      await server
        .regardless()
        .using(async (backend) => server.toolkit.roles?.drop(backend, role))
        .catch((error: unknown) =>
          project.emit({ type: "warning", message: `The role ${role} stays: ${messageOf(error)}` }),
        );
    }
  }
}

/** On the user's test database, or else on a scratch one. */
export async function onStage<T>(
  rehearsal: Rehearsal,
  test: Database | undefined,
  work: (copy: Stage) => Promise<T>,
): Promise<T> {
  if (!test) return onScratch(rehearsal, work);
  await provideRoles(rehearsal, test);
  return work(await stageAt(rehearsal, test.url, await test.using(test.toolkit.fence)));
}

/** Fills the stage from a dump of production. `kept`: it is the user's, and may serve again. */
export async function fill(
  { production }: Rehearsal,
  stage: Stage,
  file: string,
  { ignoreErrors, kept }: { ignoreErrors?: boolean; kept: boolean },
): Promise<void> {
  const { leadsOutside, dumps } = stage.toolkit;
  const lead = stage.guarded && leadsOutside ? await production.using(leadsOutside) : undefined;
  if (lead) {
    const advice = "Name a test database or a --scratch URL on another server.";
    throw new MigrateError(
      "OUTSIDE_SCRATCH",
      `A copy on production's server would reach outside itself: ${lead}. ${advice}`,
    );
  }
  await dumps.restore(stage, file, { ignoreErrors, detached: true });
  if (kept) await mark(stage);
}

/** The project, as it runs on a stage. */
export function staged({ project }: Rehearsal, stage: Stage): Project {
  return {
    ...project,
    ...redirected(project, stage.url),
    supervisor: fencedIn(stage.fence, stage.guarded),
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
  return withStore(redirected(context, url), "inspect", async (store) => ({
    objects: await takeSnapshot(store, toolkit),
    schema: store.backend.schema?.name,
  }));
}

/** The copy has been through a dump. So where that rewords definitions, either wording of the reference's will do. */
export async function compare(
  rehearsal: Rehearsal,
  copy: SchemaObject[],
  reference: Database,
  keep: (objects: SchemaObject[]) => SchemaObject[],
): Promise<Difference[]> {
  const { project } = rehearsal;
  async function against(database: Database): Promise<Difference[]> {
    const { objects, schema } = await structureOf(project, database);
    const ours = withinProject(objects, schema, project.settings.schema);
    return diff(keep(ours(copy)), keep(ours(objects)));
  }
  const found = await against(reference);
  const { dumps } = reference.toolkit;
  if (!dumps.rewords || found.every(({ left, right }) => left === null || right === null)) return found;
  const again = await withDump(reference, (file) =>
    onScratch(rehearsal, (twin) => dumps.restore(twin, file, { detached: true }).then(() => against(twin))),
  );
  return found.filter(({ kind, name }) => again.some((it) => it.kind === kind && it.name === name));
}
