import type { Engine } from "../../src/engine/engine.js";
import { drivers } from "./drivers/index.js";

export const postgres: Engine = {
  schemes: ["postgresql", "postgres", "psql"],
  drivers,
  load: () => import("./index.js"),
  toolkit: () => import("./tools/index.js"),
  tenancy: () => import("./tenancy.js"),
};
