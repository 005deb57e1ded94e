import type { Sql } from "postgres";
import type { Tenancy } from "../../src/engine/backend.js";

export const tenancy: Tenancy = {
  areDatabases: false,
  query: "SELECT nspname AS name FROM pg_catalog.pg_namespace WHERE nspname !~ '^(pg_|information_schema$)'",
  poolSize: (handle) => ("reserve" in handle ? (handle as Sql).options.max : undefined),
};
