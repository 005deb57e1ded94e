/**
 * Where another tool keeps its settings, and how to read them. Each file in this folder that is named after a tool
 * exports one, and index.ts lists them. Only `importProject` loads this folder.
 */
export interface ToolConfig {
  /** The name of the tool's format. */
  tool: string;
  /** The config's usual paths, from the folder in which the tool is run. The first that exists is read. */
  files: readonly string[];
  /** Matches a script of package.json that passes the config's path to the tool. The first group is that path. */
  pathInScript?: RegExp;
  /** Says whether a file whose name other programs use too, such as package.json, shows this tool. */
  shows?(text: string, name: string): boolean;
  /** The usual folders of the migrations, for when the config names none. The first that exists is taken. */
  folders: readonly string[];
  /** What a config that is code gets when it imports these modules of the tool, which then need not be installed. */
  standIns?: Readonly<Record<string, object>>;
  /** Reads the settings. For a project with no config file, the reader's text and data are empty. */
  read(reader: ConfigReader): ToolSettings | Promise<ToolSettings>;
}

/** What a tool's config says. Paths are absolute, or relative to the folder in which the tool is run. */
export interface ToolSettings {
  folders?: readonly string[] | undefined;
  /** The history table, if the config renames it or moves it to another schema. */
  table?: string | undefined;
  /** The PostgreSQL schema that the tool migrates. */
  schema?: string | undefined;
  /** The database's URL in a form that we read, with its password. */
  database?: string | undefined;
  /** Set if the config names its database in a way that cannot be read. DATABASE_URL may then name another. */
  hidesDatabase?: boolean;
}

export type Data = Readonly<Record<string, unknown>>;

/** One project's config file, and the variables that the tool would see. */
export interface ConfigReader {
  /** The folder in which the tool is run. */
  root: string;
  /** The config's path from `root`, as `files` spells it. */
  name: string;
  text: string;
  /** Parses the config, or runs it if it is code. Given a path from `root`, it does that to another file. */
  load(path?: string): Promise<Data>;
  /** Returns a variable's value, unless that is empty. Our config may then refer to the variable. */
  variable(name: string): string | undefined;
  /** Adds the variables of a file that the tool loads. Those that are set already keep their values. */
  addVariables(variables: Readonly<Record<string, string>>): void;
  /** Chooses among the config's environments: the one that the user named, or else `usual`, or else the only one. */
  choose(names: readonly string[], usual: string | undefined): string;
}

/** Returns a setting that should be an object. Anything else counts as an empty one. */
export function dataOf(value: unknown): Data {
  return typeof value === "object" && value !== null ? (value as Data) : {};
}

/** Returns a setting that should be a text or a number, unless it is empty. */
export function textOf(value: unknown): string | undefined {
  return (typeof value === "string" && value !== "") || Number.isFinite(value) ? String(value) : undefined;
}

/** Returns a setting that should be one text or a list of texts, unless it has none. */
export function listOf(value: unknown): string[] | undefined {
  const texts = [value].flat().flatMap((it) => textOf(it) ?? []);
  return texts.length > 0 ? texts : undefined;
}

/** Returns the names that a config which is code may have. */
export function codeNames(...stems: string[]): string[] {
  return stems.flatMap((stem) => ["ts", "js", "mts", "mjs", "cts", "cjs"].map((it) => `${stem}.${it}`));
}

/** Names a history table as `import --table` takes it, unless the config leaves it at its usual name and place. */
export function tableOf(schema: unknown, name: unknown, usual: string): string | undefined {
  return textOf(schema) ? `${schema}.${textOf(name) ?? usual}` : textOf(name);
}

/** Returns the folder of a pattern for migration files, such as `src/migrations/*.ts`. */
export function folderOfPattern(pattern: string): string {
  return pattern.replace(/(^|[/\\])([^/\\]*[*{].*|[^/\\]+\.(?:[cm]?[jt]s|sql))$/, "") || ".";
}
