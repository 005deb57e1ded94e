import { resolve } from "node:path";
import { parseUrl } from "../config/database-url.js";
import { environmentWithDotenv } from "../config/dotenv.js";
import { engineFor } from "../config/engines.js";
import type { Hook } from "../config/module.js";
import { emitterFor } from "../events.js";
import type { DatabaseUrl } from "../text/url.js";
import { type Options, openContext } from "./project.js";

/** The parts of a database URL, and what its scheme says about the engine. */
export interface InspectedUrl extends DatabaseUrl {
  /**
   * Whether the driver blocks its thread while a statement runs. If so, a server may want to run migrations in a worker
   * thread.
   */
  blocksThread: boolean;
  /**
   * Whether each of a fleet's `schemas` is a database of its own on this engine.
   * @internal
   */
  schemasAreDatabases: boolean;
}

/** The settings that result from the options, the config file and the environment. */
export interface ResolvedConfig {
  /** The folder that relative sources start from. */
  root: string;
  sources: readonly string[];
  /** Returns the database's URL, password included, or null for an open handle. Throws if no database is given. */
  database(): InspectedUrl | null;
  schema: string | null;
  migrationTable: string;
  /**
   * How long a run keeps trying a database that is still starting.
   * @internal
   */
  waitMs: number;
  /** @internal */
  uninstallHooks: readonly Hook[];
  /**
   * The setting `verbosity`.
   * @internal
   */
  verbosity: number;
  /**
   * The setting `check_timeout`. 0 means no limit.
   * @internal
   */
  checkTimeoutMs: number;
  /**
   * The setting `batch_mode`.
   * @internal
   */
  batchMode: boolean;
  /**
   * Returns the setting `editor`. Throws if the setting needs a variable that is not set.
   * @internal
   */
  editor(): string | null;
  /**
   * Returns the setting `post_create_command`. Throws if the setting needs a variable that is not set.
   * @internal
   */
  postCreateCommand(): string | null;
}

/**
 * Resolves to the settings that another call with these options would use. The call reads the config file, and does not
 * connect to a database.
 */
export async function resolveConfig(options: Options = {}): Promise<ResolvedConfig> {
  const { settings } = await openContext(options);
  const { root, sources, schema = null, migrationTable, waitMs, uninstallHooks, verbosity, batch } = settings;
  return {
    ...{ root, sources, schema, migrationTable, waitMs, uninstallHooks, verbosity, batchMode: batch },
    checkTimeoutMs: settings.checkTimeoutMs,
    database() {
      const target = settings.target();
      return "url" in target ? withEngineTraits(target.url) : null;
    },
    editor: () => settings.editor() ?? null,
    postCreateCommand: () => settings.postCreateCommand() ?? null,
  };
}

/** Parses any text that the option `database` accepts into its parts. A relative path stays relative. */
export function inspectUrl(url: string): InspectedUrl {
  return withEngineTraits(parseUrl(url));
}

function withEngineTraits(url: DatabaseUrl): InspectedUrl {
  const { blocksThread = false, tenancy } = engineFor(url.scheme) ?? {};
  return { ...url, blocksThread, schemasAreDatabases: tenancy?.areDatabases ?? false };
}

/**
 * Copies the variables of the nearest .env, and of .env.NAME for an `env`, into `process.env`, where drivers and the
 * migrations' own code look. A variable that is already set keeps its value, unless that came from .env. No other
 * function changes `process.env`.
 */
export async function loadDotenv(options: Pick<Options, "cwd" | "env" | "logger" | "onEvent"> = {}): Promise<void> {
  Object.assign(
    process.env,
    await environmentWithDotenv(resolve(options.cwd ?? "."), options.env, emitterFor(options)),
  );
}
