import { readdirSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { MigrateError } from "../../errors.js";
import { readFolder } from "../../sources/folders/read-folder.js";
import { formatNamed } from "../../sources/formats/lookup.js";
import { TOOL_CONFIGS } from "../../sources/tool-configs/index.js";
import {
  configsIn,
  foldersAround,
  foldersBelow,
  isProjectTop,
  type Located,
} from "../../sources/tool-configs/locate.js";
import { isCode, type ReadingRequest, readToolConfig } from "../../sources/tool-configs/reader.js";
import type { ToolConfig } from "../../sources/tool-configs/tool-config.js";
import { readText } from "../../text/decode.js";
import { isInside, statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";

const KNOWN = TOOL_CONFIGS.filter(({ tool }) => formatNamed(tool));
const USUAL_FOLDERS = [...new Set(KNOWN.flatMap(({ folders }) => folders))];
/** Stands for yoyo and pogo, whose settings are in our own config or in flags. */
const withoutConfig = (tool: string): ToolConfig => ({ tool, files: [], folders: ["migrations"], read: () => ({}) });

export interface Search {
  cwd: string;
  /** The tool, if a flag or our config names it. */
  tool: string | undefined;
  /** The folders of the migrations, if they are given or our config names them. */
  sources: readonly string[] | undefined;
  /** Says how to read a config of the project in `root`. */
  requestFor(root: string): Promise<ReadingRequest>;
}

/** Finds the one tool that the project uses. It runs no config, and never chooses between two tools. */
export async function findTool(search: Search): Promise<Located> {
  const { cwd, tool, sources } = search;
  if (sources) return toolOfSources(search, sources);
  for (const listRoots of [foldersAround, foldersBelow]) {
    const roots = listRoots(cwd);
    const configured = await inUse(configsIn(roots, configsOf(tool)), search);
    const found = configured.length > 0 ? configured : byUsualFolders(roots, search);
    if (found.length > 0) return onlyOne(found);
  }
  const subject = tool ? `No config or migrations of ${tool}` : "No other migration tool's config or migrations";
  throw new MigrateError(
    "USAGE",
    `${subject} were found in ${cwd}. Name the folder and the tool, as in: migrate import FOLDER --layout ${tool ?? "TOOL"}`,
  );
}

/** Returns the nearest folder at or above `cwd` that has the config of a tool. */
export function nearestToolRoot(cwd: string): string | undefined {
  return configsIn(foldersAround(cwd), KNOWN)[0]?.root;
}

/** Returns the folders that a tool's settings name, or else the first of its usual ones that exists. */
export function foldersOfTool({ config, root }: Located, named: readonly string[] | undefined): string[] {
  if (named) return named.map((folder) => resolve(root, folder));
  const usual = config.folders.map((folder) => resolve(root, folder));
  const found = usual.find((folder) => statOf(folder)?.isDirectory());
  return found ? [found] : usual.slice(0, 1);
}

function configsOf(tool: string | undefined): readonly ToolConfig[] {
  if (tool === undefined) return KNOWN;
  return [KNOWN.find((it) => it.tool === tool) ?? withoutConfig(tool)];
}

async function toolOfSources(search: Search, sources: readonly string[]): Promise<Located> {
  const { cwd } = search;
  const [source = cwd] = sources;
  const roots = [...new Set([...foldersAround(source), dirname(source), ...foldersAround(cwd)])];
  const above = roots.filter((root) => isInside(source, root));
  // Names do not tell all tools apart, so a config that names this very folder counts for more.
  const naming = search.tool
    ? []
    : await inUse(
        configsIn(above, KNOWN).filter((it) => !isCode(it)),
        search,
      );
  const tool =
    search.tool ?? (naming.length === 1 ? naming[0]?.config.tool : undefined) ?? toolOfFolder(source) ?? "yoyo";
  const [config = withoutConfig(tool)] = configsOf(tool);
  return configsIn(roots, [config])[0] ?? { config, root: cwd };
}

/**
 * Leaves out the tools that have no migrations, as Supabase has none where it only hosts the database. A config
 * that is code has to stay, since it is not run yet.
 */
async function inUse(found: readonly Located[], search: Search): Promise<Located[]> {
  const used: Located[] = [];
  for (const located of found) {
    const request = { ...(await search.requestFor(located.root)), environment: undefined };
    // If this tool is chosen, the next reading reports what is wrong with its config.
    const reading = isCode(located) ? undefined : await readToolConfig(located, request).catch(() => undefined);
    const folders = foldersOfTool(located, reading?.folders);
    const isWanted = (folder: string): boolean => search.sources?.includes(folder) ?? hasFiles(folder);
    if (folders.some((it) => isWanted(it) && !isMarkedByAnother(it, located)) || (!reading && !search.sources))
      used.push(located);
  }
  return used;
}

/** A project may use a library such as sqlx for its queries alone, and another tool for its migrations. */
function isMarkedByAnother(folder: string, { config }: Located): boolean {
  const format = readFolder(folder, () => undefined).toolFormat();
  return format?.markers !== undefined && format.name !== config.tool;
}

/** Finds the tools that have no config by their files. A tool that the user has named needs only a folder. */
function byUsualFolders(roots: readonly string[], { cwd, tool: named }: Search): Located[] {
  const seen = new Set<string>();
  return roots.flatMap((root) =>
    (named ? configsOf(named).flatMap(({ folders }) => folders) : USUAL_FOLDERS).flatMap((name): Located[] => {
      const folder = join(root, name);
      if (name === "." || seen.has(folder) || !hasFiles(folder)) return [];
      seen.add(folder);
      const tool = named ?? toolOfFolder(folder);
      // A knexfile often lies in db/, beside the migrations.
      const between = foldersAround(folder).filter((it) => it !== root && isInside(it, root));
      const beside = tool && configsIn(between, configsOf(tool)).find(isCode);
      if (beside) return [beside];
      // Without a config, nothing says that the tool is run from `root` and not from the top of its project.
      const top = isInside(cwd, root)
        ? root
        : (foldersAround(root).find((it) => isInside(it, cwd) && isProjectTop(it)) ?? cwd);
      const folders = [relative(top, folder)];
      return tool ? configsOf(tool).map((config) => ({ config: { ...config, folders }, root: top })) : [];
    }),
  );
}

function toolOfFolder(folder: string): string | undefined {
  const format = readFolder(folder, () => undefined).toolFormat();
  if (format) return format.name;
  const python = readdirSync(folder).filter((name) => name.endsWith(".py"));
  return python.some((name) => /^from yoyo\b/m.test(readText(join(folder, name), "migration"))) ? "yoyo" : undefined;
}

function hasFiles(folder: string): boolean {
  return (statOf(folder)?.isDirectory() ?? false) && readdirSync(folder).some((name) => !name.startsWith("."));
}

function onlyOne(found: readonly Located[]): Located {
  const [first, second] = found;
  if (first && !second) return first;
  const lines = found.map(
    ({ config, root, name }) => `  ${config.tool}: ${shortPath(join(root, name ?? config.folders[0] ?? ""))}`,
  );
  const areTools = new Set(found.map(({ config }) => config.tool)).size === found.length;
  const advice = areTools
    ? "Choose one with --from TOOL."
    : "Run this command in the folder of one project, or name the folder of its migrations.";
  throw new MigrateError("USAGE", ["There are several sets of migrations here:", ...lines, advice].join("\n"));
}
