import type { Engine } from "../../src/engine/engine.js";
import { drivers } from "./drivers/index.js";

export const sqlite: Engine = {
  schemes: ["sqlite", "sqlite3"],
  drivers,
  // The backend imports its driver late. This finds out at once whether it is installed.
  load: () => import("better-sqlite3").then(() => import("./index.js")),
  toolkit: () => import("better-sqlite3").then(() => import("./tools/index.js")),
};
