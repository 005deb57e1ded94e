import type { Engine } from "../../src/engine/engine.js";
import { withPrismaPaths } from "../prisma.js";
import { drivers } from "./drivers/index.js";
import { parseLibpq, parseSocketUrl, withService } from "./libpq.js";
import { tenancy } from "./tenancy.js";

const SCHEMES = ["postgresql", "postgres", "psql", "pg"];

export const postgres: Engine = {
  name: "postgresql",
  schemes: SCHEMES,
  urls: {
    example: "postgresql://user@host/name",
    otherForms: "a libpq keyword string or the name of a service",
    defaultPort: 5432,
    addressParameters: ["host", "socket", "hostaddr", "port", "dbname", "schema", "search_path"],
    parse: (text) => parseLibpq(text) ?? parseSocketUrl(text),
    complete: (url, { folder, environment }) =>
      SCHEMES.includes(url.scheme.replace(/\+.*/, ""))
        ? withPrismaPaths(withService(url, environment), folder, "postgres")
        : undefined,
    impliedBy: ({ PGSERVICE }) => (PGSERVICE ? "postgresql://" : undefined),
  },
  drivers,
  missingDatabaseCode: "3D000",
  tenancy,
  load: () => import("./index.js"),
  toolkit: () => import("./tools/index.js"),
};
