import type { Driver } from "../../../src/engine/engine.js";

const has = (handle: object, ...names: string[]): boolean => names.every((name) => name in handle);

/** The libraries whose handles can serve as the `database`. Each has one file here, which exports `borrow`. */
export const drivers: readonly Driver[] = [
  {
    name: "postgres",
    recognises: (handle) => typeof handle === "function" && has(handle, "unsafe", "typed"),
    load: () => import("./postgres-js.js"),
  },
];

/** The most connections that a handle opens, if the handle is a pool. */
export function poolSize(handle: object): number | undefined {
  return has(handle, "reserve") ? (handle as { options: { max: number } }).options.max : undefined;
}
