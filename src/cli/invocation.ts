import type { Options } from "../api/project.js";
import { environmentWithDotenv } from "../config/dotenv.js";
import { resolveSettings, type Settings } from "../config/settings.js";
import { MigrateError } from "../errors.js";
import type { Flags } from "./flags.js";
import { fleetOptions } from "./fleet-flags.js";
import { type Interruption, interruptible } from "./interrupt.js";
import { screen } from "./output.js";
import { Reporter } from "./reporter.js";
import { noteConfiguredTarget } from "./suggestions.js";

/** One use of a command: what its flags and the config come to. */
export interface Invocation {
  /** For the API. */
  options: Options;
  settings: Settings;
  reporter: Reporter;
  /** There is a person to ask. */
  interactive: boolean;
}

export async function invoke(flags: Flags, sources: string[]): Promise<Invocation> {
  const { database, migrationTable, schema, wait, lockTimeout, lockMode, ddlLockTimeout, statementTimeout } = flags;
  if (flags.databases && flags.databases.length > 1) {
    throw new MigrateError("USAGE", "Only apply, rollback and history take more than one --database.");
  }
  // Into the process, where the drivers and the migrations' own code look too.
  if (flags.dotenv !== false) Object.assign(process.env, await environmentWithDotenv(process.cwd()));
  const reporter = new Reporter(flags.json ?? false);
  const options: Options = {
    ...{ database, migrationTable, schema, wait, lockTimeout, lockMode, ddlLockTimeout, statementTimeout },
    sources: flags.migrationsLocation ? [flags.migrationsLocation, ...sources] : sources,
    config: flags.config ?? (flags.configFile && flags.cache),
    layout: flags.layout,
    sqliteExtensions: flags.sqliteExtension,
    onConnect: flags.onConnect,
    ignoreForeignHistory: flags.ignoreForeignHistory,
    dotenv: false,
    onEvent: reporter.onEvent,
  };
  const settings = await resolveSettings(options, reporter.onEvent);
  noteConfiguredTarget(settings.target);
  reporter.verbosity = flags.quiet ? -1 : (flags.verbose ?? settings.verbosity);
  const terminal = process.stdin.isTTY === true && screen.isTTY === true;
  if (flags.promptPassword) {
    if (!process.stdin.isTTY) throw new MigrateError("USAGE", "--prompt-password needs a terminal.");
    options.password = await (await import("./prompts.js")).askPassword();
  }
  const interactive = terminal && !flags.batch && !flags.json && (flags.interactive ?? !settings.batch);
  return { options, settings, reporter, interactive };
}

/** For a command that takes a fleet. */
export async function invokeOnAny(flags: Flags, sources: string[]): Promise<Invocation> {
  const fleet = fleetOptions(flags);
  const invocation = await invoke({ ...flags, databases: undefined }, sources);
  return { ...invocation, options: { ...invocation.options, ...fleet } };
}

/** For long work: it shows progress, and a signal lets it tidy up. */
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
