import type { Engine } from "../../src/engine/engine.js";
import { drivers } from "./drivers/index.js";
import { urls } from "./url.js";

export const sqlite: Engine = {
  name: "sqlite",
  schemes: ["sqlite", "sqlite3", "file"],
  urls,
  drivers,
  blocksThread: true,
  load: () => import("./index.js"),
  toolkit: () => import("./tools/index.js"),
};
