import type { Driver } from "../../../src/engine/engine.js";
import { hasMembers } from "../../has-members.js";

const isPgPool = (handle: object): boolean => hasMembers(handle, "query", "connect", "totalCount", "options");

/** The libraries whose handles can serve as the `database`. Each has one file here, which exports `borrow`. */
export const drivers: readonly Driver[] = [
  {
    name: "postgres",
    recognises: (handle) => typeof handle === "function" && hasMembers(handle, "unsafe"),
    load: () => import("./postgres-js.js"),
  },
  {
    name: "pg",
    recognises: (handle) => isPgPool(handle) || hasMembers(handle, "query", "connect", "connectionParameters"),
    load: () => import("./pg.js"),
  },
];

/** This driver belongs to the descriptor in ../pglite, since a PGlite instance has no server for scratch databases. */
export const pgliteDriver: Driver = {
  name: "@electric-sql/pglite",
  recognises: (handle) => hasMembers(handle, "execProtocol", "waitReady"),
  load: () => import("./pglite.js"),
};

/** Returns the most connections that a handle opens, if the handle is a pool. */
export function poolSize(handle: object): number | undefined {
  const isPool = hasMembers(handle, "reserve", "options") || isPgPool(handle);
  return isPool ? (handle as { options: { max: number } }).options.max : undefined;
}
