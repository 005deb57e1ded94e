import { dirname, join, resolve } from "node:path";
import { environmentWithDotenv } from "../../config/dotenv.js";
import { readConfigFile } from "../../config/read-file.js";
import type { Environment } from "../../engine/url.js";
import { MigrateError } from "../../errors.js";
import type { Emit } from "../../events.js";
import { optionalTarget } from "../../schema/scratch/setup.js";
import { sourceFolders } from "../../sources/catalog.js";
import { formatNamed } from "../../sources/formats/lookup.js";
import type { Located } from "../../sources/tool-configs/locate.js";
import {
  type Reading,
  type ReadingRequest,
  readToolConfig,
  unsetVariables,
} from "../../sources/tool-configs/reader.js";
import { NotRunError } from "../../sources/tool-configs/run-config.js";
import { isInside, statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { type Options, openContext } from "../project.js";
import type { NamedDatabase } from "./database-setting.js";
import { findTool, foldersOfTool, nearestToolRoot } from "./find-tool.js";
import { variablesIn } from "./tool-variables.js";

export interface SurveyOptions extends Options {
  from?: string | undefined;
  toolEnv?: string | undefined;
}

/** The state that the steps of one survey share. */
interface Surveying {
  options: SurveyOptions;
  cwd: string;
  environment: Environment;
  emit: Emit;
}

/** What our own config says, if the project has one already. */
interface Existing {
  path: string;
  sources: string[];
  tool: string | undefined;
  /** The tool's history table, if the config names it. */
  table: string | undefined;
  hasDatabase: boolean;
}

/** What the options and a project's files say about the tool that it uses. */
export interface Survey {
  cwd: string;
  environment: Environment;
  existing: Existing | undefined;
  located: Located;
  reading: Reading;
  sources: string[];
  /** The database to import, unless that is a caller's handle or the one that our existing config names. */
  named: NamedDatabase | undefined;
}

/** Finds a project's tool, folders and database. Options win over our config, and ours wins over the tool's. */
export async function surveyProject(options: SurveyOptions, emit: Emit): Promise<Survey> {
  const cwd = resolve(options.cwd ?? ".");
  const environment = options.dotenv === false ? process.env : await environmentWithDotenv(cwd, options.env, emit);
  const surveying = { options, cwd, environment, emit };
  const existing = await existingConfig(surveying);
  const given = [options.sources ?? []].flat();
  const known = given.length > 0 ? await sourceFolders({ sources: given, root: cwd }) : existing?.sources;
  const located = await findTool({
    cwd,
    tool: options.from ?? formatNamed(options.layout?.toLowerCase())?.name ?? existing?.tool,
    sources: known,
    requestFor: (root) => readingRequest(surveying, root),
  });
  const isOurs = existing?.hasDatabase && !options.database && !options.toolEnv;
  const reading = await readOrDoWithout(surveying, located, Boolean(isOurs || options.database));
  const sources = known ?? (await toolSources(located, reading));
  const named = isOurs ? undefined : namedDatabase(surveying, located, reading);
  const { tool } = located.config;
  // The files of yoyo and pogo can be converted without a database.
  if (!named && !isOurs && !options.database && formatNamed(tool)) throw noDatabase(located, reading);
  if (existing && named && !options.database && !options.toolEnv) {
    const problem = `${shortPath(existing.path)} names no database, so the import uses the database from ${tool}'s config.`;
    emit({ type: "warning", message: `${problem} Other commands need --database or DATABASE_URL.` });
  }
  return { cwd, environment, existing, located, reading, sources, named };
}

async function existingConfig({ options, cwd, environment, emit }: Surveying): Promise<Existing | undefined> {
  const file =
    options.config === false ? undefined : await readConfigFile(options.config ?? true, cwd, environment, emit);
  if (!file) return undefined;
  const { settings } = await openContext({
    ...options,
    sources: undefined,
    config: file.path,
    logger: undefined,
    onEvent: emit,
  });
  const sources = await sourceFolders(settings);
  // In a monorepo, the nearest config may be that of another package.
  const root = typeof options.config === "string" ? undefined : nearestToolRoot(cwd);
  if (root && !isInside(dirname(file.path), root) && !sources.some((it) => isInside(it, root))) return undefined;
  if (file.pum)
    throw new MigrateError(
      "USAGE",
      `${shortPath(file.path)} is a config that slinky-migrate reads directly, so there is nothing to import.`,
    );
  if (sources.length === 0 && [options.sources ?? []].flat().length === 0) throw noMigrations([], { path: file.path });
  const tool = file.defaultSearchPath ? "pogo" : formatNamed(settings.layout?.toLowerCase())?.name;
  return {
    path: file.path,
    sources,
    tool,
    table: settings.foreignTable,
    hasDatabase: optionalTarget(settings) !== undefined,
  };
}

async function readingRequest({ options, cwd, environment, emit }: Surveying, root: string): Promise<ReadingRequest> {
  const variables = options.dotenv === false ? environment : await variablesIn(root, cwd, environment);
  return { variables, environment: options.toolEnv, emit };
}

/** Given the database, an import can do without a config that does not run, as one may not without its secrets. */
async function readOrDoWithout(surveying: Surveying, located: Located, hasDatabase: boolean): Promise<Reading> {
  try {
    return await readToolConfig(located, await readingRequest(surveying, located.root));
  } catch (error) {
    if (!(error instanceof NotRunError)) throw error;
    if (!hasDatabase)
      throw new MigrateError(error.code, `${error.message}\nTo do without that file, pass --database URL.`, {
        cause: error.cause,
      });
    const message = `${error.message}\nThe import continues without that file's settings, such as a renamed table or a schema.`;
    surveying.emit({ type: "warning", message });
    return { variables: new Map(), executed: [] };
  }
}

/** Resolves to the tool's folders. One that the config lists may be missing, as long as another exists. */
async function toolSources(located: Located, reading: Reading): Promise<string[]> {
  const folders = foldersOfTool(located, reading.folders);
  const present = folders.filter((folder) => statOf(folder) || folder.includes("*"));
  if (present.length > 0) return sourceFolders({ sources: present, root: located.root });
  throw new MigrateError(
    "USAGE",
    `${located.config.tool}'s migrations should be in ${folders.map(shortPath).join(", ")}, which does not exist. Name their folder, as in: migrate import FOLDER`,
  );
}

function namedDatabase(
  { options, cwd, environment }: Surveying,
  { root }: Located,
  reading: Reading,
): NamedDatabase | undefined {
  const { database } = options;
  if (typeof database === "string" || database instanceof URL) {
    const variables = new Map([["DATABASE_URL", environment.DATABASE_URL]]);
    return { url: String(database), folder: cwd, variables, isOneOfSeveral: false };
  }
  if (database || !reading.database) return undefined;
  const isOneOfSeveral = reading.environment !== undefined && reading.database !== environment.DATABASE_URL;
  return { url: reading.database, folder: root, variables: reading.variables, isOneOfSeveral };
}

function noDatabase({ config, root, name }: Located, reading: Reading): MigrateError {
  const unset = unsetVariables(reading);
  if (name && reading.hidesDatabase && unset.length === 0) {
    const problem = `the one in ${shortPath(join(root, name))} cannot be read. Nothing was changed.`;
    return new MigrateError(
      "USAGE",
      `This project uses ${config.tool}, but its database is not known: ${problem}\nPass --database URL.`,
    );
  }
  const subject = name ? `${shortPath(join(root, name))} names none` : "there is no config that names one";
  return new MigrateError(
    "USAGE",
    `This project uses ${config.tool}, but its database is not known: ${subject}. Nothing was changed.\n` +
      `Set ${unset.length > 0 ? unset.join(" or ") : "DATABASE_URL"}, pass --env NAME to read .env.NAME, or pass --database URL.`,
  );
}

export function noMigrations(sources: readonly string[], existing: Pick<Existing, "path"> | undefined): MigrateError {
  const problem =
    sources.length > 0 ? `There are no migrations in ${sources.map(shortPath).join(", ")}.` : "No sources are set.";
  const advice = existing
    ? ` ${shortPath(existing.path)} is never overwritten: set its sources to the other tool's folder, or remove it, and import again.`
    : "";
  return new MigrateError("USAGE", problem + advice);
}
