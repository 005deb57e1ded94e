import { join } from "node:path";
import { InvalidArgumentError, Option } from "commander";
import type { CheckOptions, Db, FleetOptions, Options } from "../index.js";

/** Every flag of every command, as the parser gives it. */
export interface Flags
  extends Pick<FleetOptions, "jobs" | "failFast" | "canary">,
    Pick<
      Options,
      | "migrationTable"
      | "schema"
      | "wait"
      | "checkTimeout"
      | "lockTimeout"
      | "lockMode"
      | "ddlLockTimeout"
      | "statementTimeout"
      | "dotenv"
      | "env"
      | "layout"
      | "onConnect"
      | "python"
      | "ignoreForeignHistory"
    > {
  config?: string;
  configFile: boolean;
  cache: boolean;
  verbose?: number;
  quiet?: boolean;
  batch?: boolean;
  interactive?: boolean;
  json?: boolean;
  parameter?: Db["parameters"];
  skipCreateApp?: boolean;
  database?: string;
  /** Every --database, of which `database` is the last. */
  databases?: string[];
  schemas?: string;
  sqliteExtension?: string[];
  promptPassword?: boolean;
  match?: string;
  revision?: string;
  migration?: string[];
  all?: boolean;
  force?: boolean;
  dryRun?: boolean;
  count?: number;
  n?: number;
  one?: boolean;
  strict?: boolean;
  createSchema?: boolean;
  dropSchema?: boolean;
  missing?: boolean;
  stored?: boolean;
  watch?: boolean;
  check?: boolean;
  unapplied?: boolean;
  simple?: boolean;
  done?: boolean;
  notDone?: boolean;
  resumeAt?: number;
  message?: string;
  sql?: boolean;
  ts?: boolean;
  migrationsLocation?: string;
  databaseEnvKey?: string;
  format?: string;
  engine?: string;
  scratch?: string;
  replay?: boolean;
  drift?: boolean;
  privileges?: boolean;
  ignore?: string[];
  excludeSchema?: string[];
  excludeFieldPattern?: string[];
  output_file?: string;
  backup?: boolean;
  exclude?: string[];
  source?: boolean;
  verify?: boolean;
  updatePrompt?: boolean;
  skipPrompt?: boolean;
}

function inGroup(heading: string, flags: Option[]): Option[] {
  return flags.map((flag) => flag.helpGroup(heading));
}

/** Another tool's spelling of one of our flags. */
function spelling(flags: string, description: string, of: keyof Flags): Option {
  return Object.assign(new Option(flags, description), { attributeName: () => of });
}

export const commonFlags = inGroup("Config and output:", [
  new Option("-c, --config <file>", "the config file (default: the nearest yoyo.ini, pyproject.toml or .pum.yaml)"),
  spelling("--config_file <file>", "", "config").hideHelp(),
  spelling("--dir <folder>", "use the config file .pum.yaml in this folder", "config").argParser(
    (folder, config: string | undefined) => config ?? join(folder, ".pum.yaml"),
  ),
  new Option("--no-config-file", "do not look for a config file"),
  new Option("--no-cache").hideHelp(),
  new Option("--layout <tool>", "the migration tool whose file naming the sources follow (default: detected)"),
  new Option("--python <path>", "PostgreSQL: run .py migrations and hooks with this interpreter"),
  new Option("--dotenv", "load the nearest .env file (default)"),
  new Option("--no-dotenv", "do not load a .env file"),
  new Option("--env <name>", "also load .env.NAME, which overrides .env"),
  new Option("-b, --batch", "never prompt; the same as --no-interactive"),
  new Option("--interactive", "prompt on a terminal, even if the config sets batch_mode"),
  new Option("--no-interactive", "never prompt"),
  new Option("-v, --verbose", "print more detail; -vv prints each statement").argParser(
    (_, level: number = 0) => level + 1,
  ),
  new Option("-q, --quiet", "do not print a line for each migration").conflicts("verbose"),
  new Option("--json", "print the result as JSON"),
]);

export const targetFlags = inGroup("Database:", [
  new Option("-d, --database <url>", "the database URL, such as postgresql://user@host/name or sqlite:///app.db"),
  spelling("--pg-connection <url>", "", "database").hideHelp(),
  new Option("--migration-table <name>", "the history table (default: _yoyo_migration)"),
  new Option("--schema <name>", "PostgreSQL: the schema to migrate"),
]);

export const databaseFlags = [
  ...targetFlags,
  ...inGroup("Database:", [
    new Option("-p, --prompt-password", "prompt for the database password"),
    new Option("--on-connect <sql>", "SQL to run at the start of each connection"),
    repeatedFlag("--sqlite-extension <path>", "SQLite: an extension that each connection loads"),
    new Option("--ignore-foreign-history", "run even if the database has another migration tool's history"),
    new Option("--wait <seconds>", "how long to keep trying to connect to a database that is still starting"),
    new Option("--lock-timeout <time>", "how long to wait for another run to finish (default: 1h)"),
    new Option("--lock-mode <mode>", "how to lock out other runs; table works through a connection pooler").choices([
      "auto",
      "session",
      "table",
    ]),
  ]),
];

export const selectionFlags = [
  new Option("-m, --match <pattern>", "select the migrations whose ids match this regular expression"),
  new Option(
    "-r, --revision <id>",
    "select this migration and those it depends on or, when undoing, those that depend on it",
  ),
];

export const dryRunFlag = new Option("--dry-run", "print the plan and its SQL, and change nothing");

export const planFlags = [
  ...selectionFlags,
  repeatedFlag("--migration <id>", "select exactly this migration"),
  dryRunFlag,
];

export const timeoutFlags = [
  new Option("--ddl-lock-timeout <time>", "how long a statement may wait for a table that is in use"),
  new Option("--statement-timeout <time>", "how long a statement may run"),
];

export const runFlags = [
  ...planFlags,
  new Option("-f, --force", "continue when the database rejects a statement"),
  ...timeoutFlags,
];

export const createSchemaFlag = new Option("--create-schema", "create the schema if it does not exist");

export const locationFlag = new Option(
  "-m, --migrations-location <folder>",
  "a folder of migrations to use as a source",
);
export const scratchFlag = new Option(
  "--scratch <url>",
  'where to create scratch (temporary) databases: a server URL, "local" to start a private server, ' +
    'or "pglite" (default: the same server as the database)',
);
export const engineFlag = new Option(
  "--engine <name>",
  "postgresql, sqlite or mysql; for when no database URL is given",
);

/** What a comparison passes over. */
export const exclusionFlags = [
  new Option("-i, --ignore <kinds...>", "leave out these kinds of object, such as views, indexes or comments"),
  repeatedFlag("-N, --exclude-schema <name>", "leave out this schema"),
  repeatedFlag("-P, --exclude-field-pattern <pattern>", "leave out columns whose names match this SQL LIKE pattern"),
];

export function exclusionsOf({
  ignore,
  excludeSchema,
  excludeFieldPattern,
}: Flags): Pick<CheckOptions, "ignore" | "excludeSchemas" | "excludeFieldPatterns"> {
  return {
    ignore: ignore?.flatMap((word) => word.split(",")),
    excludeSchemas: excludeSchema,
    excludeFieldPatterns: excludeFieldPattern,
  };
}

export const rewriteFlags = [
  new Option("--backup", "keep each file that is changed or deleted, as NAME.bak"),
  new Option("--dry-run", "print what would change, and change nothing"),
  locationFlag,
];

export function formatFlag(flags: string, formats: string[]): Option {
  return new Option(flags, "the output format").choices(formats).default("text");
}

export function repeatedFlag(flags: string, description: string): Option {
  return new Option(flags, `${description}; may be repeated`).argParser((value, values: string[] = []) => [
    ...values,
    value,
  ]);
}

/** Makes hidden flags that do nothing, since yoyo accepts them too where they do nothing. */
export function ignoredFlags(...flags: string[]): Option[] {
  return flags.map((flag) => new Option(flag).hideHelp());
}

export function countFlag(flags: string, description: string): Option {
  return new Option(flags, description).argParser((value) => {
    if (/^(\d{1,15}|-1)$/.test(value)) return Number(value);
    throw new InvalidArgumentError("It must be a whole number, or -1 for all.");
  });
}

export const modeldirFlag = repeatedFlag(
  "--modeldir <place>",
  "INTERLIS: a folder or repository URL in which to find imported models",
);
export const offlineFlag = new Option("--offline", "INTERLIS: read repositories from the cache only");
