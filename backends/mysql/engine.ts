import type { Engine } from "../../src/engine/engine.js";
import { drivers } from "./drivers/index.js";
import { tenancy } from "./tenancy.js";

export const mysql: Engine = {
  name: "mysql",
  schemes: ["mysql", "mariadb"],
  urls: { example: "mysql://user@host/name", defaultPort: 3306, addressParameters: ["unix_socket"] },
  drivers,
  missingDatabaseCode: "ER_BAD_DB_ERROR",
  tenancy,
  load: () => import("./index.js"),
  toolkit: () => import("./tools/index.js"),
};
