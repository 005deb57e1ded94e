import type { Engine } from "../../src/engine/engine.js";
import { drivers } from "./drivers/index.js";
import { urls } from "./url.js";

export const sqlite: Engine = {
  name: "sqlite",
  schemes: ["sqlite", "sqlite3", "file"],
  urls,
  drivers,
  blocksThread: true,
  // The backend imports its driver late. This finds out at once whether it is installed.
  load: () => import("better-sqlite3").then(() => import("./index.js")),
  toolkit: () => import("better-sqlite3").then(() => import("./tools/index.js")),
};
