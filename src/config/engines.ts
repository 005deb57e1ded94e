import { mysql } from "../../backends/mysql/engine.js";
import { postgres } from "../../backends/postgres/engine.js";
import { sqlite } from "../../backends/sqlite/engine.js";
import type { Backend, BackendFactory, ConnectOptions, Tenancy } from "../engine/backend.js";
import type { Engine } from "../engine/engine.js";
import type { Toolkit } from "../engine/toolkit.js";
import { codeOf, MigrateError } from "../errors.js";
import { didYouMean } from "../text/phrases.js";

const BUILT_IN: readonly Engine[] = [postgres, sqlite, mysql];

const registered = new Map<string, BackendFactory>();

/** Serves URLs that begin with `scheme://`, in place of a built-in backend if there is one. */
export function registerBackend(scheme: string, factory: BackendFactory): void {
  registered.set(scheme.toLowerCase(), factory);
}

export async function factoryForScheme(scheme: string): Promise<BackendFactory> {
  // In `postgresql+psycopg` the part after the plus picks a Python driver.
  const [engine = scheme] = scheme.split("+");
  const custom = registered.get(scheme) ?? registered.get(engine);
  if (custom) return custom;
  const builtIn = BUILT_IN.find(({ schemes }) => schemes.includes(engine));
  if (builtIn) return (await needing(builtIn, builtIn.load)).connect;
  const known = [...BUILT_IN.flatMap(({ schemes }) => schemes), ...registered.keys()];
  const hint = didYouMean(engine, known) || ` The known ones are ${known.join(", ")}.`;
  throw new MigrateError("BAD_CONFIG", `No backend serves the URL scheme "${scheme}".${hint}`);
}

export async function factoryForHandle(handle: object): Promise<(options: ConnectOptions) => Promise<Backend>> {
  const drivers = BUILT_IN.flatMap((engine) => engine.drivers);
  const driver = drivers.find(({ recognises }) => recognises(handle));
  if (!driver) {
    const names = drivers.map(({ name }) => name).join(", ");
    throw new MigrateError("USAGE", `"database" must be a URL, or an open handle of one of: ${names}.`);
  }
  const { borrow } = await driver.load();
  return (options) => borrow(handle as never, options);
}

/** For a URL's scheme or a caller's handle. */
function builtInFor(database: string | object): Engine | undefined {
  return BUILT_IN.find(({ schemes, drivers }) =>
    typeof database === "string"
      ? schemes.includes(database.replace(/\+.*/, ""))
      : drivers.some(({ recognises }) => recognises(database)),
  );
}

export async function tenancyFor(database: string | object): Promise<Tenancy | undefined> {
  return (await builtInFor(database)?.tenancy?.())?.tenancy;
}

export async function toolkitFor(database: string | object): Promise<Toolkit> {
  const builtIn = builtInFor(database);
  if (builtIn) return (await needing(builtIn, builtIn.toolkit)).toolkit;
  throw new MigrateError(
    "USAGE",
    `This works only for the engines postgresql, sqlite and mysql, and not for "${database}".`,
  );
}

async function needing<T>({ drivers }: Engine, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (error) {
    if (!codeOf(error)?.endsWith("MODULE_NOT_FOUND")) throw error;
    const driver = drivers[0]?.name;
    const message = `This database needs the driver ${driver}, which is not installed. Run: npm install ${driver}`;
    throw new MigrateError("MISSING_DRIVER", message, { cause: error });
  }
}
