import { resolve } from "node:path";
import type { Context } from "../config/context.js";
import { parseUrlFrom } from "../config/database-url.js";
import type { SchemaObject } from "../engine/schema-object.js";
import { MigrateError } from "../errors.js";
import { loadGraph } from "../plan/load-graph.js";
import { order } from "../plan/order.js";
import { resolveSquashes } from "../plan/resolve-squashes.js";
import { orderOfApplication } from "../plan/status.js";
import { describeTarget, redirected, withHistoryTables } from "../run/connect.js";
import { toolkitOf } from "../run/engine.js";
import { readModuleStatus } from "../run/module/status.js";
import { resolveParameters } from "../run/parameters.js";
import { diff, type Exclusions, excluding, type Likeness, withinProject } from "../schema/diff.js";
import { likenessIn } from "../schema/pum-comments.js";
import { type Comparison, REPORTS } from "../schema/report.js";
import { failOnScratchDatabase } from "../schema/scratch/base.js";
import { withScratch } from "../schema/scratch/scratch.js";
import { findScratchSetup, type ScratchOptions } from "../schema/scratch/setup.js";
import { takeSnapshot } from "../schema/snapshot.js";
import { notCompared } from "../schema/unread.js";
import { type Options, openContext, openProject, withHistory } from "./project.js";

export interface CheckOptions extends Options, Exclusions, ScratchOptions {
  /** The URL of the database to compare with. */
  other?: string | undefined;
  /** If true, the database is compared with what its applied migrations should have built. Give this or `other`. */
  drift?: boolean | undefined;
  /** If true, `drift` does not expect the objects that the application hooks create, such as views and functions. */
  skipCreateApp?: boolean | undefined;
  /** If true, owners and grants are compared too. */
  privileges?: boolean | undefined;
  /** The format of the result's `report`. Default: "text". */
  format?: keyof typeof REPORTS | undefined;
}

export interface CheckResult extends Comparison {
  /** The comparison, written out in the format that was asked for. */
  report: string;
}

interface Sides {
  left: { name: string; objects: SchemaObject[] };
  right: { name: string; objects: SchemaObject[] };
  alike?: Likeness;
}

/**
 * Compares the database's schema with another database or, with `drift`, with what its migrations build. In the result,
 * the database is the left side. The call changes neither database.
 */
export async function check(options: CheckOptions): Promise<CheckResult> {
  const { other, drift = false, format = "text" } = options;
  if ((other !== undefined) === drift)
    throw new MigrateError(
      "USAGE",
      "check needs exactly one thing to compare with: either the URL of another database, or --drift.",
    );
  if (!Object.hasOwn(REPORTS, format))
    throw new MigrateError("USAGE", `The format must be text, json or html, not "${format}".`);
  const keep = excluding(options);
  const sides = await (other === undefined ? againstMigrations(options) : againstDatabase(options, other));
  const [left, right] = [keep(sides.left.objects), keep(sides.right.objects)];
  const unread = notCompared(left, right);
  const comparison: Comparison = {
    left: sides.left.name,
    right: sides.right.name,
    differences: diff(left, right, sides.alike),
    ...(unread.length > 0 && { notCompared: unread }),
  };
  return { ...comparison, report: REPORTS[format](comparison) };
}

async function sideOf(context: Context, { privileges }: CheckOptions): Promise<Sides["left"]> {
  const toolkit = await toolkitOf(context.settings);
  const objects = await withHistoryTables(context, "inspect", (tables) =>
    takeSnapshot(tables, toolkit, { privileges }),
  );
  return { name: describeTarget({ ...context.settings, schema: undefined }), objects };
}

async function againstDatabase(options: CheckOptions, other: string): Promise<Sides> {
  const context = await openContext(options);
  const url = parseUrlFrom(resolve(options.cwd ?? "."), other);
  const [ours, theirs] = [await toolkitOf(context.settings), await toolkitOf(context.settings, { url })];
  if (ours.name !== theirs.name)
    throw new MigrateError("USAGE", `A ${ours.name} database cannot be compared with a ${theirs.name} one.`);
  return { left: await sideOf(context, options), right: await sideOf(redirected(context, url), options) };
}

async function againstMigrations(options: CheckOptions): Promise<Sides> {
  const project = await openProject(options);
  const [stored, moduleStatus] = await withHistory(
    project,
    async (tables, found) => [found, await readModuleStatus(project, tables, found)] as const,
  );
  const { migrations, history } = await resolveSquashes(project.catalog.migrations, stored);
  const left = await sideOf(project, options);
  const [partial] = history.partial.keys();
  if (partial !== undefined) {
    throw new MigrateError(
      "PARTIAL_MIGRATION",
      `${partial} is only partly applied, so the expected schema is not known. ` +
        "Finish that migration or roll it back, and then check again.",
      {
        migration: partial,
      },
    );
  }
  const graph = await loadGraph(migrations);
  const ids = orderOfApplication(history, graph);
  for (const id of ids.filter((it) => !graph.byId.has(it))) {
    project.emit({
      type: "warning",
      message: `${id} is applied but has no file, so the objects that it built are reported as drift.`,
    });
  }
  const applied = order(ids.flatMap((id) => graph.byId.get(id) ?? [])).map(({ migration }) => migration);
  const setup = await findScratchSetup(project.settings, {
    ...options,
    parameters: resolveParameters(project, options.parameters, moduleStatus.parameters).values,
  });
  if (!setup) throw new MigrateError("USAGE", "No database is given.");
  const { application, hooks } = project.catalog;
  const absent = moduleStatus.application === "dropped" || moduleStatus.application === "due" || options.skipCreateApp;
  const { objects, schema } = await withScratch(project, setup, async ({ tables, run }) => {
    for (const migration of applied.length > 0 ? [...applied, ...(absent ? [] : application.create), ...hooks] : [])
      await run(migration, "apply").catch((error: unknown) => failOnScratchDatabase(error, project.settings));
    const built = await takeSnapshot(tables, setup.toolkit, { privileges: options.privileges, builtByUser: true });
    return { objects: built, schema: tables.backend.schema?.name };
  });
  const keep = withinProject(objects, schema, project.settings.schema);
  return {
    left: { ...left, objects: keep(left.objects) },
    right: { name: "what its migrations build", objects: keep(objects) },
    alike: likenessIn(project),
  };
}
