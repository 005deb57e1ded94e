import type { Engine } from "../../src/engine/engine.js";
import { drivers } from "./drivers/index.js";
import { parseLibpq, withService } from "./libpq.js";
import { tenancy } from "./tenancy.js";

const SCHEMES = ["postgresql", "postgres", "psql"];

export const postgres: Engine = {
  name: "postgresql",
  schemes: SCHEMES,
  urls: {
    example: "postgresql://user@host/name",
    otherForms: "a libpq keyword string or the name of a service",
    defaultPort: 5432,
    addressParameters: ["host", "hostaddr", "port", "dbname", "schema", "search_path"],
    parse: parseLibpq,
    complete: (url, { environment }) =>
      SCHEMES.includes(url.scheme.replace(/\+.*/, "")) ? withService(url, environment) : undefined,
    impliedBy: ({ PGSERVICE }) => (PGSERVICE ? "postgresql://" : undefined),
  },
  drivers,
  missingDatabaseCode: "3D000",
  tenancy,
  load: () => import("./index.js"),
  toolkit: () => import("./tools/index.js"),
};
