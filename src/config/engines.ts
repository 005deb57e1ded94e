import type { Backend, BackendFactory, ConnectOptions, Tenancy } from "../engine/backend.js";
import type { Toolkit } from "../engine/toolkit.js";
import { codeOf, MigrateError } from "../errors.js";
import { didYouMean } from "../text/phrases.js";

interface BuiltIn {
  schemes: string[];
  driver: string;
  recognises(handle: object): boolean;
  toolkit(): Promise<{ toolkit: Toolkit }>;
  tenancy?(): Promise<{ tenancy: Tenancy }>;
  load(): Promise<{ connect: BackendFactory; borrow(handle: never, options: ConnectOptions): Promise<Backend> }>;
}

const BUILT_IN: BuiltIn[] = [
  {
    schemes: ["postgresql", "postgres", "psql"],
    driver: "postgres",
    recognises: (handle) => typeof handle === "function" && "unsafe" in handle,
    load: () => import("../../backends/postgres/index.js"),
    toolkit: () => import("../../backends/postgres/tools/index.js"),
    tenancy: () => import("../../backends/postgres/tenancy.js"),
  },
  {
    schemes: ["sqlite", "sqlite3"],
    driver: "better-sqlite3",
    recognises: (handle) => "pragma" in handle && "prepare" in handle,
    // The backend imports its driver late. This finds out at once whether it is installed.
    load: () => import("better-sqlite3").then(() => import("../../backends/sqlite/index.js")),
    toolkit: () => import("better-sqlite3").then(() => import("../../backends/sqlite/tools/index.js")),
  },
  {
    schemes: ["mysql", "mariadb"],
    driver: "mysql2",
    recognises: (handle) => "execute" in handle && "escapeId" in handle,
    load: () => import("../../backends/mysql/index.js"),
    toolkit: () => import("../../backends/mysql/tools/index.js"),
    tenancy: () => import("../../backends/mysql/tenancy.js"),
  },
];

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
  if (builtIn) return (await needing(builtIn.driver, builtIn.load)).connect;
  const known = [...BUILT_IN.flatMap(({ schemes }) => schemes), ...registered.keys()];
  const hint = didYouMean(engine, known) || ` The known ones are ${known.join(", ")}.`;
  throw new MigrateError("BAD_CONFIG", `No backend serves the URL scheme "${scheme}".${hint}`);
}

export async function factoryForHandle(handle: object): Promise<(options: ConnectOptions) => Promise<Backend>> {
  const builtIn = BUILT_IN.find(({ recognises }) => recognises(handle));
  if (!builtIn) {
    const drivers = BUILT_IN.map(({ driver }) => driver).join(", ");
    throw new MigrateError("USAGE", `"database" must be a URL, or an open handle of one of: ${drivers}.`);
  }
  const { borrow } = await needing(builtIn.driver, builtIn.load);
  return (options) => borrow(handle as never, options);
}

/** For a URL's scheme or a caller's handle. */
function builtInFor(database: string | object): BuiltIn | undefined {
  return BUILT_IN.find(({ schemes, recognises }) =>
    typeof database === "string" ? schemes.includes(database.replace(/\+.*/, "")) : recognises(database),
  );
}

export async function tenancyFor(database: string | object): Promise<Tenancy | undefined> {
  return (await builtInFor(database)?.tenancy?.())?.tenancy;
}

export async function toolkitFor(database: string | object): Promise<Toolkit> {
  const builtIn = builtInFor(database);
  if (builtIn) return (await needing(builtIn.driver, builtIn.toolkit)).toolkit;
  throw new MigrateError(
    "USAGE",
    `This works only for the engines postgresql, sqlite and mysql, and not for "${database}".`,
  );
}

async function needing<T>(driver: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (error) {
    if (!codeOf(error)?.endsWith("MODULE_NOT_FOUND")) throw error;
    const message = `This database needs the driver ${driver}, which is not installed. Run: npm install ${driver}`;
    throw new MigrateError("MISSING_DRIVER", message, { cause: error });
  }
}
