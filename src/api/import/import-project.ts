import { dirname, join } from "node:path";
import { parseUrlFrom } from "../../config/database-url.js";
import { MigrateError } from "../../errors.js";
import { type Emit, emitterFor } from "../../events.js";
import { describeTarget } from "../../run/connect.js";
import { optionalTarget } from "../../schema/scratch/setup.js";
import { formatNamed } from "../../sources/formats/lookup.js";
import { foldersAround } from "../../sources/tool-configs/locate.js";
import { isInside } from "../../text/find-file.js";
import { redact } from "../../text/redact.js";
import { formatUrl } from "../../text/url.js";
import { openProject } from "../project.js";
import { databaseSetting } from "./database-setting.js";
import { type ImportOptions, type ImportResult, importHistory, refuseUnknownTool } from "./import.js";
import { configFiles, type NewFile, writeFiles } from "./new-config.js";
import { previewImport } from "./preview.js";
import { noMigrations, type Survey, surveyProject } from "./survey.js";
import { envFilesIn, withoutEnv } from "./tool-variables.js";

/** The options of `importProject`. Each one that is given wins over what the tool's config says. */
export interface ImportProjectOptions extends Omit<ImportOptions, "from" | "migrations"> {
  /** The tool to take over from. Default: the one that the project uses. */
  from?: ImportOptions["from"] | undefined;
  /** The environment of the tool's config, such as "production". Default: the one that the tool would use. */
  toolEnv?: string | undefined;
  /** Called with what would be done, before anything is changed. Return false to stop with `NOT_CONFIRMED`. */
  confirm?: ((plan: ImportProjectResult) => boolean | Promise<boolean>) | undefined;
}

/** The result of `importProject`. Paths are absolute, and no member has a password. */
export interface ImportProjectResult extends ImportResult {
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
  /**
   * The path of slinky-migrate's config file, whether new or existing. The path is null if the option `config` is
   * false.
   */
  config: string | null;
  /** The text that was written to each file or, in a dry run, would be, with *** for a password. A .gitignore is appended to. */
  files: { path: string; text: string }[];
}

/**
 * Takes a project over from another tool. It finds the tool, reads that tool's config, marks what the tool has applied,
 * and then writes yoyo.ini, unless the project already has a config file that slinky-migrate reads. A tool's config
 * that is code is run, in a dry run too.
 */
export async function importProject(options: ImportProjectOptions = {}): Promise<ImportProjectResult> {
  if (options.from !== undefined) refuseUnknownTool(options.from);
  const emit = emitterFor(options);
  const survey = await surveyProject(options, emit);
  const { existing, located, reading, sources } = survey;
  const call = historyOptions(options, survey, emit);
  const format = formatNamed(call.from);
  const { ids, settings } = await openProject(call);
  if (ids.length === 0 && !format) throw noMigrations(sources, existing);
  const files = existing || options.config === false ? [] : await newFiles(call, survey);
  const { result, found } = await previewImport(call);
  const plan: ImportProjectResult = {
    tool: call.from,
    toolConfig: located.name ? join(located.root, located.name) : null,
    toolEnv: reading.environment ?? null,
    executed: reading.executed,
    sources,
    database: optionalTarget(settings) ? describeTarget(settings) : null,
    databaseExists: found !== "no database",
    table: (found === "history" && (call.table ?? format?.table.name)) || null,
    config: existing?.path ?? files.at(-1)?.path ?? null,
    files: files.map(({ path, text, manner }) => ({ path, text: manner === "private" ? redact(text) : text })),
    ...result,
  };
  if (options.dryRun) return plan;
  const changes = [files, result.marked, result.python?.converted ?? [], result.python?.toPort ?? []].flat();
  if (changes.length > 0 && options.confirm && !(await options.confirm(plan)))
    throw new MigrateError("NOT_CONFIRMED", "Not confirmed, so nothing was changed.");
  // The history comes first, so that no failure leaves a config for a database that was not imported.
  const done = found === "history" ? await importHistory(call) : result;
  writeFiles(files);
  return { ...plan, ...done };
}

/** The options of `importHistory`. An existing config keeps its own layout and schema, since `apply` will use those. */
function historyOptions(options: ImportProjectOptions, survey: Survey, emit: Emit): ImportOptions {
  const { existing, located, reading, sources } = survey;
  const format = formatNamed(located.config.tool);
  return {
    ...options,
    logger: undefined,
    onEvent: emit,
    from: located.config.tool as ImportOptions["from"],
    config: existing?.path ?? false,
    // The config's relative paths start from its folder only if its sources are used.
    sources: sources === existing?.sources ? undefined : sources,
    layout: options.layout ?? (existing ? undefined : format?.name),
    schema: options.schema ?? (existing ? undefined : reading.schema),
    database: options.database ?? urlFromCwd(survey, emit),
    table: options.table ?? reading.table ?? existing?.table,
  };
}

/** A relative path in the tool's URL starts from the tool's folder, which need not be the working folder. */
function urlFromCwd({ named, cwd, environment }: Survey, emit: Emit): string | undefined {
  if (!named || named.folder === cwd) return named?.url;
  const warn = (message: string): void => emit({ type: "warning", message });
  return formatUrl(parseUrlFrom(named.folder, named.url, environment, { warn }));
}

async function newFiles(
  call: ImportOptions,
  { cwd, environment, located: { root }, sources, named }: Survey,
): Promise<NewFile[]> {
  // The config goes where later commands that are run from `cwd` find it.
  const folder = isInside(cwd, root) ? root : cwd;
  const nearby = [root, ...sources.flatMap((source) => foldersAround(dirname(source)))];
  const envFiles = await envFilesIn(call.dotenv === false ? [] : nearby);
  const later = call.env === undefined ? environment : await withoutEnv(call.env, cwd, environment);
  const database = named && {
    ...databaseSetting(named, { folder, environment: later, envFiles }),
    url: parseUrlFrom(named.folder, named.url, later, { warn: () => undefined }),
  };
  const { layout, schema, migrationTable, onConnect, table } = call;
  const others = { layout, foreign_table: table, schema, migration_table: migrationTable, on_connect: onConnect };
  return configFiles(folder, { sources, database, others });
}
