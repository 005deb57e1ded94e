// Migrations may import the package, and its entry point is what hands it to them.
import "../../index.js";

export { type ContractCase, contractCases } from "./contract.js";
export { type FreshDatabase, type FreshDatabaseOptions, freshDatabase } from "./fresh-database.js";
export { applyMigrations, withMigrations } from "./migrated.js";
