import type { Engine } from "../../../src/engine/engine.js";
import { pgliteDriver } from "../drivers/index.js";
import { tenancy } from "../tenancy.js";
import { urls } from "./url.js";

/**
 * The engine for PGlite, which is PostgreSQL compiled to WebAssembly. It runs inside this process, on a folder or in
 * memory.
 */
export const pglite: Engine = {
  name: "postgresql",
  schemes: ["pglite"],
  urls,
  drivers: [pgliteDriver],
  blocksThread: true,
  isEmbeddedServer: true,
  tenancy,
  load: () => import("./index.js"),
  toolkit: () => import("./toolkit.js"),
};
