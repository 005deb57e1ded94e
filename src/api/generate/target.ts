import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseUrlFrom } from "../../config/database-url.js";
import type { SchemaObject } from "../../engine/schema-object.js";
import { MigrateError, onFiles } from "../../errors.js";
import type { HistoryTables } from "../../history/tables.js";
import { describeTarget, redirected, withHistoryTables } from "../../run/connect.js";
import { toolkitOf } from "../../run/engine.js";
import { excluding, withinProject } from "../../schema/diff.js";
import type { Goal } from "../../schema/writing/goal.js";
import { withLoadedFiles } from "../../schema/writing/load.js";
import type { PartialTarget } from "../../schema/writing/partial-target.js";
import { hasGrants, readObjects, readSchema, type Scope } from "../../schema/writing/read.js";
import { scriptOf, type Workshop } from "../../schema/writing/workshop.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { readText } from "../../text/decode.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import type { NamedText } from "../../text/position.js";
import { isGenerated } from "./schema-file.js";

export interface TargetOptions {
  /**
   * Whether the migration also sets owners and grants to the target's. Default: true if the target is SQL that has
   * grants or that `schema` wrote, and false if the target is a database. Otherwise every object keeps the grants that
   * it has.
   */
  privileges?: boolean | undefined;
  /** The schemas that the migration leaves alone, with all that they hold. */
  excludeSchemas?: readonly string[] | undefined;
}

/**
 * Reads the goal, given the scratch database that the migrations have built. The part of a shared database that is the
 * project's depends on what its migrations build.
 */
export type GoalReader = (built: HistoryTables) => Promise<Goal>;

const URL_LIKE = /^[a-z][a-z0-9+]+:/i;
const ROLLBACK_FILE = /(^|[./\\])(rollback|down)\.sql$/i;

/** Opens a target: a SQL file, a folder of them, or a database's URL. Files are loaded at once, so their faults show first. */
export async function openTarget(
  workshop: Workshop,
  to: string | PartialTarget,
  cwd: string,
  options: TargetOptions,
): Promise<GoalReader> {
  const { writer, setup } = workshop;
  if (options.privileges && !writer.writesPrivileges)
    throw new MigrateError("UNSUPPORTED", `Owners and grants cannot be generated for ${setup.toolkit.name}.`);
  const keep = excluding({ excludeSchemas: options.excludeSchemas });
  if (typeof to !== "string" && options.privileges)
    throw new MigrateError(
      "USAGE",
      `${to.name} says nothing about owners and grants, so --privileges cannot be used with it.`,
    );
  if (typeof to !== "string") return openPart(workshop, to, { keep, privileges: false });
  const path = resolve(cwd, to);
  if (URL_LIKE.test(to) && !statOf(path))
    return openDatabase(workshop, to, cwd, { keep, privileges: options.privileges ?? false });

  const files = readSqlFiles(path);
  const goal = await withLoadedFiles(workshop, files, async (tables): Promise<Goal> => {
    const statesGrants = async (): Promise<boolean> =>
      files.some(({ text }) => isGenerated(text)) || hasGrants(await readObjects(workshop, tables, { keep }));
    const scope = {
      keep,
      privileges: options.privileges ?? (writer.writesPrivileges === true && (await statesGrants())),
    };
    return { ...(await readSchema(workshop, tables, scope)), name: shortPath(path), scope };
  });
  return async () => goal;
}

async function openDatabase(
  workshop: Workshop,
  to: string,
  cwd: string,
  { keep, privileges }: Scope,
): Promise<GoalReader> {
  const { project, setup } = workshop;
  const url = parseUrlFrom(cwd, to);
  const toolkit = await toolkitOf(project.settings, { url });
  if (toolkit.name !== setup.toolkit.name)
    throw new MigrateError(
      "USAGE",
      `The target is a ${toolkit.name} database, and the project is for ${setup.toolkit.name}.`,
    );
  const context = redirected(project, url);
  const name = describeTarget({ ...context.settings, schema: undefined });
  return async (built) => {
    const objects = await readObjects(workshop, built, { keep: (all) => all });
    const own = withinProject(objects, built.backend.schema?.name, project.settings.schema);
    const scope = { privileges, keep: (all: SchemaObject[]) => own(keep(all)) };
    return withHistoryTables(context, "inspect", async (tables) => ({
      ...(await readSchema(workshop, tables, scope, { toolkit, name })),
      ...{ name, scope },
    }));
  };
}

function openPart(workshop: Workshop, target: PartialTarget, scope: Scope): GoalReader {
  const { name } = target;
  if (!workshop.writer.graft)
    throw new MigrateError(
      "UNSUPPORTED",
      `${name} needs PostgreSQL, and the project is for ${workshop.setup.toolkit.name}.`,
    );
  return async (built) => {
    const part = await target.describe((sql) => built.select(sql));
    const file = { name: `the SQL for ${name}`, text: scriptOf(workshop, part.statements) };
    return withLoadedFiles(workshop, [file], async (tables) => ({
      ...(await readSchema(workshop, tables, scope)),
      ...{ name, scope, part: { ...part, rows: await part.describeRows((sql) => tables.select(sql)) } },
    }));
  };
}

/** Reads one file, or the SQL files in and below a folder, by name. */
function readSqlFiles(path: string): NamedText[] {
  const shown = shortPath(path);
  const found = statOf(path);
  if (!found)
    throw new MigrateError(
      "FILE_ERROR",
      `The target ${shown} does not exist. Give a SQL file, a folder of them, or a database's URL.`,
    );
  if (found.isFile() && /\.(db|sqlite3?)$/i.test(path))
    throw new MigrateError("USAGE", `The target ${shown} looks like a database. Give its URL: sqlite:///${shown}`);
  if (found.isFile() && /\.ili$/i.test(path))
    throw new MigrateError("USAGE", `For the INTERLIS model ${shown}, call generateFromModel of "slinky-migrate/gis".`);
  const paths = found.isDirectory()
    ? onFiles(`read ${shown}`, () => readdirSync(path, { recursive: true, encoding: "utf8" }))
        .filter(
          (name) => /\.sql$/i.test(name) && !ROLLBACK_FILE.test(name) && !/(^|[/\\])(\.|node_modules[/\\])/.test(name),
        )
        .sort(byCodePoint)
        .map((name) => join(path, name))
    : [path];
  if (paths.length === 0) throw new MigrateError("FILE_ERROR", `The target folder ${shown} has no .sql file.`);
  return paths.map((it) => ({ name: shortPath(it), text: readText(it, "migration") }));
}
