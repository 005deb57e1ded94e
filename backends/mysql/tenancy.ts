import type { Tenancy } from "../../src/engine/tenancy.js";

export const tenancy: Tenancy = {
  areDatabases: true,
  query: `SELECT schema_name AS name FROM information_schema.schemata
    WHERE schema_name NOT IN ('information_schema', 'performance_schema', 'mysql', 'sys')
      AND schema_name NOT REGEXP '^migrate_scratch_|_restore_[0-9a-f]{16}_(new|old)$'`,
  lobby: "information_schema",
  share: async (backend, onConnect) => (await import("./shared.js")).share(backend, onConnect),
};
