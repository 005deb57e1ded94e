import type { Tenancy } from "../../src/engine/tenancy.js";
import { poolSize } from "./drivers/index.js";

export const tenancy: Tenancy = {
  areDatabases: false,
  query: "SELECT nspname AS name FROM pg_catalog.pg_namespace WHERE nspname !~ '^(pg_|information_schema$)'",
  poolSize,
  share: async (backend) => (await import("./shared.js")).share(backend),
};
