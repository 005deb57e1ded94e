import {
  type FleetOptions,
  loadDotenv,
  MigrateError,
  type Options,
  type ResolvedConfig,
  resolveConfig,
} from "../index.js";
import { describeUrl } from "../text/url.js";
import type { Flags } from "./flags.js";
import { fleetOptions } from "./fleet-flags.js";
import { type Interruption, interruptible } from "./interrupt.js";
import { screen } from "./output.js";
import { Reporter } from "./reporter.js";
import { noteConfiguredDatabase } from "./suggestions.js";

/** One use of a command: what its flags and the config come to. */
export interface Invocation {
  /** The options to call the API with. */
  options: Options;
  config: ResolvedConfig;
  /** The options that make the call one for a fleet, if the flags name one. */
  fleet?: FleetOptions;
  reporter: Reporter;
  /** Whether there is a person to ask. */
  interactive: boolean;
}

export async function invoke(flags: Flags, sources: string[]): Promise<Invocation> {
  const { database, migrationTable, schema, wait, lockTimeout, lockMode, ddlLockTimeout, statementTimeout } = flags;
  if (flags.databases && flags.databases.length > 1) {
    throw new MigrateError("USAGE", "Only apply, rollback and history take more than one --database.");
  }
  const reporter = new Reporter(flags.json ?? false);
  if (flags.dotenv !== false) await loadDotenv({ env: flags.env, onEvent: reporter.onEvent });
  else if (flags.env !== undefined)
    throw new MigrateError("USAGE", "--env loads a .env file, so it cannot be combined with --no-dotenv.");
  const options: Options = {
    ...{ database, migrationTable, schema, wait, lockTimeout, lockMode, ddlLockTimeout, statementTimeout },
    sources: flags.migrationsLocation ? [flags.migrationsLocation, ...sources] : sources,
    config: flags.config ?? (flags.configFile && flags.cache),
    checkTimeout: flags.checkTimeout,
    layout: flags.layout,
    python: flags.python,
    sqliteExtensions: flags.sqliteExtension,
    onConnect: flags.onConnect,
    ignoreForeignHistory: flags.ignoreForeignHistory,
    dotenv: false,
    onEvent: reporter.onEvent,
  };
  const config = await resolveConfig(options);
  noteConfiguredDatabase(config.database);
  reporter.verbosity = flags.quiet ? -1 : (flags.verbose ?? config.verbosity);
  // Standard input comes last, since Node takes a millisecond or two to open it.
  const terminal = screen.isTTY === true && process.stdin.isTTY === true;
  if (flags.promptPassword) {
    if (!process.stdin.isTTY)
      throw new MigrateError(
        "USAGE",
        "--prompt-password needs a terminal. Without one, put the password in the database URL.",
      );
    options.password = await (await import("./prompts.js")).askPassword();
  }
  const interactive = terminal && !flags.batch && !flags.json && (flags.interactive ?? !config.batchMode);
  return { options, config, reporter, interactive };
}

/** Does what `invoke` does, for a command that also takes a fleet. */
export async function invokeOnAny(flags: Flags, sources: string[]): Promise<Invocation> {
  const fleet = fleetOptions(flags);
  const invocation = await invoke({ ...flags, databases: undefined }, sources);
  return { ...invocation, fleet };
}

/** Names the database and the schema that the command works on, for people. */
export function nameOfTarget({ config }: Invocation): string {
  const url = config.database();
  const database = url ? describeUrl(url) : "the database";
  return config.schema === null ? database : `${database} (schema ${config.schema})`;
}

/** Runs long work with a progress line, and with a signal that lets the work tidy up when it is interrupted. */
export async function supervised<T>(
  { options, reporter }: Invocation,
  work: (options: Options, interruption: Interruption) => Promise<T>,
): Promise<T> {
  try {
    return await interruptible((interruption) => {
      interruption.signal.addEventListener("abort", () => reporter.stop());
      return work({ ...options, signal: interruption.signal }, interruption);
    });
  } finally {
    reporter.stop();
  }
}
