export { type ContractCase, contractCases } from "./contract.js";
export { applyMigrations, withMigrations } from "./migrated.js";
