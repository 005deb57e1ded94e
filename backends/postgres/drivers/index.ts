import type { Driver } from "../../../src/engine/engine.js";

const has = (handle: object, ...names: string[]): boolean => names.every((name) => name in handle);
const isPgPool = (handle: object): boolean => has(handle, "query", "connect", "totalCount", "options");

/** The libraries whose handles can serve as the `database`. Each has one file here, which exports `borrow`. */
export const drivers: readonly Driver[] = [
  {
    name: "postgres",
    recognises: (handle) => typeof handle === "function" && has(handle, "unsafe"),
    load: () => import("./postgres-js.js"),
  },
  {
    name: "pg",
    recognises: (handle) => isPgPool(handle) || has(handle, "query", "connect", "connectionParameters"),
    load: () => import("./pg.js"),
  },
];

/** This driver belongs to the descriptor in ../pglite, since a PGlite instance has no server for scratch databases. */
export const pgliteDriver: Driver = {
  name: "@electric-sql/pglite",
  recognises: (handle) => has(handle, "execProtocol", "waitReady"),
  load: () => import("./pglite.js"),
};

/** Returns the most connections that a handle opens, if the handle is a pool. */
export function poolSize(handle: object): number | undefined {
  const isPool = has(handle, "reserve", "options") || isPgPool(handle);
  return isPool ? (handle as { options: { max: number } }).options.max : undefined;
}
