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

const builtInByScheme = new Map(BUILT_IN.flatMap((engine) => engine.schemes.map((scheme) => [scheme, engine])));

interface Registration {
  factory: BackendFactory;
  toolkit: BackendToolkit | undefined;
}

/** The command has its own copy of this package, so every copy in the process shares the registrations. */
const REGISTERED = Symbol.for("slinky-migrate.backends");
const shared: typeof globalThis & { [REGISTERED]?: Map<string, Registration> } = globalThis;
shared[REGISTERED] ??= new Map();
const registered = shared[REGISTERED];
const engines = new WeakMap<Registration, Engine>();

function engineOf(scheme: string, registration: Registration): Engine {
  const engine = engines.get(registration) ?? thirdPartyEngine(scheme, registration.factory, registration.toolkit);
  engines.set(registration, engine);
  return engine;
}

function byScheme(scheme: string): Engine | undefined {
  const registration = registered.get(scheme);
  return registration ? engineOf(scheme, registration) : builtInByScheme.get(scheme);
}

/** Serves URLs that begin with `scheme://`, in place of a built-in backend if there is one. */
export function registerBackend(scheme: string, factory: BackendFactory): void;
/** Serves URLs that begin with `scheme://`. With the `toolkit`, `validate` and `check` work on those URLs too. */
export function registerBackend(scheme: string, factory: BackendFactory, toolkit?: BackendToolkit): void;
export function registerBackend(scheme: string, factory: BackendFactory, toolkit?: BackendToolkit): void {
  const registration = { factory, toolkit };
  // A faulty toolkit is refused here, and not at its first use.
  engineOf(scheme.toLowerCase(), registration);
  registered.set(scheme.toLowerCase(), registration);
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
  return byScheme(scheme) ?? byScheme(withoutDriver(scheme));
}

export function knownSchemes(): string[] {
  return [...new Set([...builtInByScheme.keys(), ...registered.keys()])];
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
