import { dirname, join, resolve } from "node:path";
import { parseUrlFrom } from "../../config/database-url.js";
import { environmentWithDotenv } from "../../config/dotenv.js";
import { readConfigFile } from "../../config/read-file.js";
import type { Environment } from "../../engine/url.js";
import { MigrateError } from "../../errors.js";
import { type Emit, emitterFor } from "../../events.js";
import { describeTarget } from "../../run/connect.js";
import { optionalTarget } from "../../schema/scratch/setup.js";
import { sourceFolders } from "../../sources/catalog.js";
import { formatNamed } from "../../sources/formats/lookup.js";
import { foldersAround, type Located } from "../../sources/tool-configs/locate.js";
import {
  type Reading,
  type ReadingRequest,
  readToolConfig,
  unsetVariables,
} from "../../sources/tool-configs/reader.js";
import { NotRunError } from "../../sources/tool-configs/run-config.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { redact } from "../../text/redact.js";
import { formatUrl } from "../../text/url.js";
import { openContext, openProject } from "../project.js";
import { databaseSetting, type NamedDatabase } from "./database-setting.js";
import { findTool, foldersOfTool, isInside, nearestToolRoot } from "./find-tool.js";
import { type ImportOptions, type ImportResult, importHistory, refuseUnknownTool } from "./import.js";
import { CONFIG, configFiles, type NewFile, writeFiles } from "./new-config.js";
import { previewImport } from "./preview.js";
import { envFilesIn, variablesIn } from "./tool-variables.js";

/** The options of `importProject`. Each one that is given wins over what the tool's config says. */
export interface ImportProjectOptions extends Omit<ImportOptions, "from" | "migrations"> {
  /** The tool to take over from. Default: the one that the project uses. */
  from?: ImportOptions["from"] | undefined;
  /** The environment of the tool's config, such as "production". Default: the one that the tool would use. */
  toolEnv?: string | undefined;
  /** Called with what would be done, before anything is changed. Return false to stop with `NOT_CONFIRMED`. */
  confirm?: ((plan: ProjectImport) => boolean | Promise<boolean>) | undefined;
}

/** The result of `importProject`. Paths are absolute, and no member has a password. */
export interface ProjectImport extends ImportResult {
  tool: string;
  /** The file that the tool's settings were read from, if there is one. */
  toolConfig: string | null;
  /** The environment that was read, if the tool's config has several. */
  toolEnv: string | null;
  /** The config files that are code, and were run. */
  executed: string[];
  sources: string[];
  /** The database, as messages name it. It is null if only the files of a yoyo or pogo project are converted. */
  database: string | null;
  /** False if the server has no database of that name yet. */
  databaseExists: boolean;
  /** The tool's history table. It is null if the database has none, and for yoyo and pogo. */
  table: string | null;
  /** Our config file, whether it is new or not. It is null if the option `config` is false. */
  config: string | null;
  /** The text that was written to each file or, in a dry run, would be, with *** for a password. A .gitignore is appended to. */
  files: { path: string; text: string }[];
}

/** The state that the steps of one import share. */
interface Importing {
  options: ImportProjectOptions;
  cwd: string;
  environment: Environment;
  emit: Emit;
}

/** What our own config says, if the project has one already. */
interface Existing {
  path: string;
  sources: string[];
  tool: string | undefined;
  hasDatabase: boolean;
}

/**
 * Takes a project over from another tool. It finds the tool, reads that tool's config, marks what the tool has applied,
 * and then writes yoyo.ini, unless the project has a config of ours. A tool's config that is code is run, in a dry run too.
 */
export async function importProject(options: ImportProjectOptions = {}): Promise<ProjectImport> {
  if (options.from !== undefined) refuseUnknownTool(options.from);
  const [cwd, emit] = [resolve(options.cwd ?? "."), emitterFor(options)];
  const environment = options.dotenv === false ? process.env : await environmentWithDotenv(cwd, options.env, emit);
  const importing = { options, cwd, environment, emit };
  const existing = await existingConfig(importing);
  const given = [options.sources ?? []].flat();
  const known = given.length > 0 ? await sourceFolders({ sources: given, root: cwd }) : existing?.sources;
  const requestFor = (root: string): Promise<ReadingRequest> => readingRequest(importing, root);
  const located = await findTool({ cwd, tool: options.from ?? existing?.tool, sources: known, requestFor });
  const reading = await readOrDoWithout(importing, located);
  const { tool } = located.config;
  const format = formatNamed(tool);
  const sources = known ?? (await toolSources(located, reading));
  const named =
    existing?.hasDatabase && !options.database && !options.toolEnv
      ? undefined
      : namedDatabase(importing, located, reading);

  const settings = {
    layout: options.layout ?? format?.name,
    schema: options.schema ?? (existing ? undefined : reading.schema),
  };
  const call: ImportOptions = {
    ...options,
    ...settings,
    // An existing config's own layout decides the ids and the order that `apply` will see.
    ...(existing && { layout: options.layout }),
    ...{ logger: undefined, onEvent: emit },
    from: format ? (tool as ImportOptions["from"]) : tool === "pogo" ? "pogo" : "yoyo",
    config: existing?.path ?? false,
    sources: existing && given.length === 0 ? undefined : sources,
    database: options.database ?? (named && absoluteUrl(named, importing)),
    table: options.table ?? reading.table,
  };
  if (format && !call.database && (options.toolEnv || !existing?.hasDatabase)) throw noDatabase(located, reading);
  const project = await openProject(call);
  if (project.ids.length === 0 && !format) throw noMigrations(sources, existing);
  if (existing && named && !options.database && !options.toolEnv)
    emit({
      type: "warning",
      message: `${shortPath(existing.path)} names no database, so ${tool}'s is imported. Other commands need --database or DATABASE_URL.`,
    });

  const folder = isInside(cwd, located.root) ? located.root : cwd;
  const files =
    existing || options.config === false
      ? []
      : await newFiles(importing, located, { folder, sources, named, ...settings });
  const { result, found } = await previewImport(call);
  const plan: ProjectImport = {
    tool,
    toolConfig: located.name ? join(located.root, located.name) : null,
    toolEnv: reading.environment ?? null,
    executed: reading.executed,
    sources,
    database: optionalTarget(project.settings) ? describeTarget(project.settings) : null,
    databaseExists: found !== "no database",
    table: (found === "history" && (call.table ?? format?.table.name)) || null,
    config: existing?.path ?? (files.length > 0 ? join(folder, CONFIG) : null),
    files: files.map(({ path, text, manner }) => ({ path, text: manner === "private" ? redact(text) : text })),
    ...result,
  };
  if (options.dryRun) return plan;
  const changes =
    files.length + result.marked.length + (result.python?.converted.length ?? 0) + (result.python?.toPort.length ?? 0);
  if (changes > 0 && options.confirm && !(await options.confirm(plan)))
    throw new MigrateError("NOT_CONFIRMED", "Not confirmed, so nothing was changed.");
  // The history comes first, so that no failure leaves a config for a database that was not imported.
  const done = found === "history" ? await importHistory(call) : result;
  writeFiles(files);
  return { ...plan, ...done };
}

async function existingConfig({ options, cwd, environment, emit }: Importing): Promise<Existing | undefined> {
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
    throw new MigrateError("USAGE", `${shortPath(file.path)} is read as it is, so there is nothing to import.`);
  if (sources.length === 0 && [options.sources ?? []].flat().length === 0) throw noMigrations([], { path: file.path });
  const tool = file.defaultSearchPath ? "pogo" : formatNamed(settings.layout?.toLowerCase())?.name;
  return { path: file.path, sources, tool, hasDatabase: optionalTarget(settings) !== undefined };
}

async function readingRequest({ options, cwd, environment, emit }: Importing, root: string): Promise<ReadingRequest> {
  const variables = options.dotenv === false ? environment : await variablesIn(root, cwd, environment);
  return { variables, environment: options.toolEnv, emit };
}

/** Given the database, an import can do without a config that does not run, as one may not without its secrets. */
async function readOrDoWithout(importing: Importing, located: Located): Promise<Reading> {
  try {
    return await readToolConfig(located, await readingRequest(importing, located.root));
  } catch (error) {
    if (!(error instanceof NotRunError)) throw error;
    if (!importing.options.database)
      throw new MigrateError(error.code, `${error.message}\nTo do without that file, pass --database URL.`, {
        cause: error.cause,
      });
    const message = `${error.message}\nThe import goes on without its settings, such as a renamed table or a schema.`;
    importing.emit({ type: "warning", message });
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
  { options, cwd, environment }: Importing,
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

/** A relative path in the tool's URL starts from the tool's folder, which need not be ours. */
function absoluteUrl({ url, folder }: NamedDatabase, { cwd, environment, emit }: Importing): string {
  const warn = (message: string): void => emit({ type: "warning", message });
  return folder === cwd ? url : formatUrl(parseUrlFrom(folder, url, environment, { warn }));
}

async function newFiles(
  { options, cwd, environment }: Importing,
  { root }: Located,
  found: { folder: string; sources: string[]; named?: NamedDatabase; layout?: string; schema?: string },
): Promise<NewFile[]> {
  const { folder, sources, named, layout, schema } = found;
  const nearby = [root, ...sources.flatMap((source) => foldersAround(dirname(source)))];
  const envFiles = options.dotenv === false ? new Map() : await envFilesIn(nearby);
  // Later commands are not given the option `env`, so the config has to name that file.
  const plain = options.env === undefined ? environment : await environmentWithDotenv(cwd, undefined, () => undefined);
  const own = [...envFiles].find(([path]) => path.endsWith(`.env.${options.env}`))?.[1] ?? {};
  const later = Object.fromEntries(Object.entries(plain).filter(([name]) => !(name in own)));
  const database = named && databaseSetting(named, { folder, environment: later, envFiles });
  const others = { layout, schema, migration_table: options.migrationTable, on_connect: options.onConnect };
  return configFiles(folder, { sources, database, others });
}

function noDatabase({ config, root, name }: Located, reading: Reading): MigrateError {
  const unset = unsetVariables(reading);
  const subject = name ? `${shortPath(join(root, name))} names none` : "there is no config that names one";
  return new MigrateError(
    "USAGE",
    `This project uses ${config.tool}, but its database is not known: ${subject}. Nothing was changed.\n` +
      `Set ${unset.length > 0 ? unset.join(" or ") : "DATABASE_URL"}, pass --env NAME to read .env.NAME, or pass --database URL.`,
  );
}

function noMigrations(sources: readonly string[], existing: Pick<Existing, "path"> | undefined): MigrateError {
  const problem =
    sources.length > 0 ? `There are no migrations in ${sources.map(shortPath).join(", ")}.` : "No sources are set.";
  const advice = existing
    ? ` ${shortPath(existing.path)} is never overwritten: set its sources to the other tool's folder, or remove it, and import again.`
    : "";
  return new MigrateError("USAGE", problem + advice);
}
