import type { Engine } from "../../src/engine/engine.js";
import { drivers } from "./drivers/index.js";

export const mysql: Engine = {
  schemes: ["mysql", "mariadb"],
  drivers,
  load: () => import("./index.js"),
  toolkit: () => import("./tools/index.js"),
  tenancy: () => import("./tenancy.js"),
};
