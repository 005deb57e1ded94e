import { accessThrough, type HandleAccess } from "../../backends/handles.js";
import { mysql } from "../../backends/mysql/engine.js";
import { postgres } from "../../backends/postgres/engine.js";
import { pglite } from "../../backends/postgres/pglite/engine.js";
import { sqlite } from "../../backends/sqlite/engine.js";
import type { BackendFactory } from "../engine/backend.js";
import type { Engine } from "../engine/engine.js";
import { type BackendToolkit, checkedFactory, completeToolkit } from "../engine/third-party.js";

export const BUILT_IN: readonly Engine[] = [postgres, sqlite, mysql, pglite];

/** The engine of pogo's and PUM's projects, which know no other. */
export const DEFAULT_ENGINE: Engine = postgres;

const byScheme = new Map<string, Engine>();

function register(engine: Engine): void {
  for (const scheme of engine.schemes) byScheme.set(scheme, engine);
}

BUILT_IN.forEach(register);

/** Serves URLs that begin with `scheme://`, in place of a built-in backend if there is one. */
export function registerBackend(scheme: string, factory: BackendFactory): void;
/** Serves URLs that begin with `scheme://`. With the `toolkit`, `validate` and `check` work on those URLs too. */
export function registerBackend(scheme: string, factory: BackendFactory, toolkit?: BackendToolkit): void;
export function registerBackend(scheme: string, factory: BackendFactory, toolkit?: BackendToolkit): void {
  register(thirdPartyEngine(scheme.toLowerCase(), factory, toolkit));
}

/** Describes a third party's backend. One that stands in for a built-in backend keeps the rest of that engine. */
export function thirdPartyEngine(scheme: string, factory: BackendFactory, parts: BackendToolkit | undefined): Engine {
  const replaced = BUILT_IN.find(({ schemes }) => schemes.includes(withoutDriver(scheme)));
  const name = replaced?.name ?? withoutDriver(scheme);
  const connect = checkedFactory(name, factory);
  const toolkit = parts && completeToolkit(name, parts);
  return {
    ...replaced,
    name,
    schemes: [scheme],
    drivers: [],
    load: async () => ({ connect }),
    ...(toolkit && { toolkit: async () => ({ toolkit }) }),
  };
}

/** Returns the registered engine that serves a URL scheme. The backends that a config file names are not registered. */
export function engineFor(scheme: string): Engine | undefined {
  return byScheme.get(scheme) ?? byScheme.get(withoutDriver(scheme));
}

export function knownSchemes(): string[] {
  return [...byScheme.keys()];
}

/** Returns the names of the built-in engines, each once. Each is also a URL scheme. */
export function builtInNames(): string[] {
  return [...new Set(BUILT_IN.map(({ name }) => name))];
}

/** Finds the way to the database behind a driver's handle or an ORM's instance. */
export function accessFor(handle: object): HandleAccess {
  return accessThrough(handle, BUILT_IN);
}

/** In a scheme such as `engine+driver`, the part after the plus picks a Python driver for yoyo. */
function withoutDriver(scheme: string): string {
  return scheme.replace(/\+.*/, "");
}
