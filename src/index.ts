export type { RoleAudit } from "./admin/audit.js";
export { type CheckOptions, type CheckResult, check } from "./api/check.js";
export {
  type CreateDatabaseOptions,
  createDatabase,
  type DatabaseAccessOptions,
  type DropDatabaseOptions,
  dropDatabase,
  setDatabaseAccess,
} from "./api/databases.js";
export { type DumpOptions, dump, type RestoreOptions, restore } from "./api/dumps.js";
export type { PlannedMigration, RunOptions, RunResult } from "./api/execute.js";
export type { FleetOptions, FleetResult, TargetResult } from "./api/fleet.js";
export { type GraphOptions, graph } from "./api/graph.js";
export { type HistoryEntry, type HistoryOptions, history, type ListEntry, list, pending } from "./api/history.js";
export { type ImportOptions, type ImportResult, importHistory } from "./api/import.js";
export { info, type ModuleInfo } from "./api/info.js";
export {
  type ApplyOptions,
  apply,
  type DevelopOptions,
  develop,
  type MarkOptions,
  mark,
  type ReapplyOptions,
  type ReapplyResult,
  type RollbackOptions,
  reapply,
  rollback,
  unmark,
} from "./api/migrate.js";
export {
  type AppOptions,
  app,
  type BaselineOptions,
  baseline,
  type InstallOptions,
  install,
  type UninstallOptions,
  type UpgradeOptions,
  uninstall,
  upgrade,
} from "./api/module.js";
export type { Options } from "./api/project.js";
export { type TestAndUpgradeOptions, type TestAndUpgradeResult, testAndUpgrade } from "./api/rehearse.js";
export { type AcceptOptions, accept, breakLock, type ResolveOptions, resolve } from "./api/repair.js";
export {
  auditRoles,
  createLogin,
  createRoles,
  dropLogin,
  dropRoles,
  grantRoles,
  listLogins,
  type RoleOptions,
  revokeRoles,
} from "./api/roles.js";
export { type SquashOptions, type SquashResult, squash } from "./api/squash.js";
export { type ValidateOptions, type ValidateResult, validate } from "./api/validate.js";
export { type InitOptions, init } from "./authoring/init.js";
export { type NewMigrationOptions, newMigration } from "./authoring/new.js";
export { clean, type RemoveOptions, remove } from "./authoring/remove.js";
export { type Backend, type BackendFactory, type ConnectOptions, type Dialect, registerBackend } from "./backend.js";
export type { Hook, ParameterDefinition, ParameterValue, RoleDefinition } from "./config/module.js";
export type { DatabaseUrl } from "./config/url.js";
export { DatabaseError, type ErrorCode, FleetError, MigrateError, type Outcome } from "./errors.js";
export type { Logger, MigrateEvent } from "./events.js";
export type { Db, Duration, InlineMigration, Row, Step, StepOptions } from "./migration.js";
export type { Difference } from "./schema/diff.js";
export { group, step } from "./steps.js";
export type { Finding } from "./validate/finding.js";
