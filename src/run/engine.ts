import { accessFor, BUILT_IN, builtInNames, engineFor, knownSchemes, thirdPartyEngine } from "../config/engines.js";
import type { Settings, Target } from "../config/settings.js";
import type { Backend, BackendFactory, ConnectOptions } from "../engine/backend.js";
import type { Engine } from "../engine/engine.js";
import type { Toolkit } from "../engine/toolkit.js";
import { codeOf, DatabaseError, MigrateError, messageOf } from "../errors.js";
import { importFrom } from "../sources/code/loader.js";
import { didYouMean } from "../text/phrases.js";

const engineNames = new WeakMap<Backend, string>();

/** Loads the code that connects to the settings' database. Each call of the result opens one connection. */
export async function openerFor(settings: Settings): Promise<(options: ConnectOptions) => Promise<Backend>> {
  const target = settings.target();
  const engine = await engineOf(settings, target);
  const open = await loadOpener(engine, target);
  return async (options) => {
    const backend = await open(options);
    engineNames.set(backend, engine.name);
    return backend;
  };
}

/**
 * Returns the name of the engine behind a backend that `openerFor` has opened. A backend does not have to know that
 * name.
 */
export function engineNameOf(backend: Backend): string {
  const name = engineNames.get(backend);
  if (name === undefined) throw new Error("This backend was not opened by connect().");
  return name;
}

/** Finds the engine of a URL or a handle. A backend that the config names wins over a registered one. */
export async function engineOf(settings: Settings, target: Target = settings.target()): Promise<Engine> {
  if ("handle" in target) return accessFor(target.handle).engine;
  const { scheme } = target.url;
  const engine = await findEngine(settings, scheme);
  if (engine) return engine;
  const known = knownSchemes();
  const hint = didYouMean(scheme.replace(/\+.*/, ""), known) || ` The known schemes are ${known.join(", ")}.`;
  throw new MigrateError("BAD_CONFIG", `No backend supports the URL scheme "${scheme}".${hint}`);
}

/** Loads the toolkit for a URL or a handle. Two toolkits are for one engine if they have the same name. */
export async function toolkitOf(settings: Settings, target: Target = settings.target()): Promise<Toolkit> {
  return "url" in target ? toolkitFor(settings, target.url.scheme) : loadToolkit(accessFor(target.handle).engine);
}

/** Loads the toolkit for a URL scheme, which is also how `--engine` names an engine. */
export async function toolkitFor(settings: Settings, scheme: string): Promise<Toolkit> {
  const engine = await findEngine(settings, scheme);
  if (engine) return loadToolkit(engine);
  const known = builtInNames().join(", ");
  throw new MigrateError("USAGE", `There is no engine "${scheme}". The built-in engines are ${known}.`);
}

/** Says whether a server has refused a connection because it has no database of that name. */
export function isNoSuchDatabase(error: unknown): boolean {
  const code = error instanceof DatabaseError ? error.engineCode : undefined;
  return code !== undefined && BUILT_IN.some(({ missingDatabaseCode }) => missingDatabaseCode === code);
}

async function findEngine(settings: Settings, scheme: string): Promise<Engine | undefined> {
  const configured = settings.backendModule(scheme);
  if (!configured) return engineFor(scheme);
  const { specifier, from } = configured;
  const fail = (problem: string): MigrateError => new MigrateError("BAD_CONFIG", `The backend ${specifier} ${problem}`);
  const exported = await importFrom(specifier, from).catch((error: unknown) => {
    throw fail(`cannot be loaded: ${messageOf(error)}`);
  });
  const factory: unknown = Reflect.get(exported, "default") ?? exported;
  if (typeof factory !== "function") throw fail("must have a backend factory as its default export.");
  const toolkit = Reflect.get(exported, "toolkit") ?? Reflect.get(factory, "toolkit");
  return thirdPartyEngine(scheme, factory as BackendFactory, toolkit);
}

async function loadOpener(engine: Engine, target: Target): Promise<(options: ConnectOptions) => Promise<Backend>> {
  if ("handle" in target) return accessFor(target.handle).open;
  const { connect } = await needingDriver(engine, engine.load);
  return (options) => connect(target.url, options);
}

async function loadToolkit(engine: Engine): Promise<Toolkit> {
  if (engine.toolkit) return (await needingDriver(engine, engine.toolkit)).toolkit;
  const problem = `The backend for ${engine.name} has no toolkit, which this command needs.`;
  throw new MigrateError(
    "USAGE",
    `${problem} Without a toolkit, a backend only runs migrations and keeps their history.`,
  );
}

async function needingDriver<T>({ drivers: [driver] }: Engine, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (error) {
    if (!driver || !codeOf(error)?.endsWith("MODULE_NOT_FOUND")) throw error;
    const message = `This database needs the driver ${driver.name}, which is not installed. Run: npm install ${driver.name}`;
    throw new MigrateError("MISSING_DRIVER", message, { cause: error });
  }
}
