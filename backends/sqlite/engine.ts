import type { Engine } from "../../src/engine/engine.js";
import { drivers } from "./drivers/index.js";
import { LOCK_FILE_SUFFIX, urls } from "./url.js";

export const sqlite: Engine = {
  name: "sqlite",
  schemes: ["sqlite", "sqlite3", "file"],
  urls,
  drivers,
  blocksThread: true,
  lockFileSuffix: LOCK_FILE_SUFFIX,
  load: () => import("./index.js"),
  toolkit: () => import("./tools/index.js"),
};
