import type { Engine } from "../../src/engine/engine.js";
import { withPrismaPaths } from "../prisma.js";
import { drivers } from "./drivers/index.js";
import { tenancy } from "./tenancy.js";

const SCHEMES = ["mysql", "mariadb", "mysql2"];

export const mysql: Engine = {
  name: "mysql",
  schemes: SCHEMES,
  urls: {
    example: "mysql://user@host/name",
    defaultPort: 3306,
    addressParameters: ["unix_socket", "socket", "socketPath"],
    complete: (url, { folder }) => (SCHEMES.includes(url.scheme) ? withPrismaPaths(url, folder, "mysql") : undefined),
  },
  drivers,
  missingDatabaseCode: "ER_BAD_DB_ERROR",
  tenancy,
  load: () => import("./index.js"),
  toolkit: () => import("./tools/index.js"),
};
