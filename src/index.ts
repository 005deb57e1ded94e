import * as library from "./index.js";
import { providePackage } from "./sources/code/loader.js";

providePackage(library);

export type { RoleAudit } from "./api/admin/audit.js";
export type { CreateDatabaseOptions, DatabaseAccessOptions, DropDatabaseOptions } from "./api/admin/databases.js";
export type { DumpOptions, RestoreOptions } from "./api/admin/dumps.js";
export type { ResetDatabaseOptions, ResetDatabaseResult } from "./api/admin/reset.js";
export type { RoleOptions } from "./api/admin/roles.js";
export type { TestAndUpgradeOptions, TestAndUpgradeResult } from "./api/admin/test-and-upgrade.js";
export type { InitOptions } from "./api/authoring/init.js";
export type { NewMigrationOptions } from "./api/authoring/new.js";
export type { MigrationText } from "./api/authoring/read.js";
export type { RemoveOptions } from "./api/authoring/remove.js";
export type { CheckOptions, CheckResult } from "./api/check.js";
export { type InspectedUrl, inspectUrl, loadDotenv, type ResolvedConfig, resolveConfig } from "./api/config.js";
export type { RunOptions } from "./api/execute.js";
export { FleetError, type FleetOptions, type FleetResult, type TargetResult } from "./api/fleet/options.js";
export type { GenerateOptions, GenerateResult } from "./api/generate/generate.js";
export type { SchemaOptions, SchemaResult } from "./api/generate/schema.js";
export type { GraphOptions } from "./api/graph.js";
export { history, list, pending } from "./api/history.js";
export type { HistoryEntry, HistoryOptions, ListEntry } from "./api/history-entries.js";
export type { ImportOptions, ImportResult } from "./api/import/import.js";
export type { ImportProjectOptions, ImportProjectResult } from "./api/import/import-project.js";
export type { ModuleInfo } from "./api/info.js";
export { apply, develop, mark, type ReapplyResult, reapply, rollback, unmark } from "./api/migrate.js";
export type {
  ApplyOptions,
  DevelopOptions,
  MarkOptions,
  ReapplyOptions,
  RollbackOptions,
} from "./api/migrate-options.js";
export type { AppOptions, BaselineOptions, InstallOptions, UninstallOptions, UpgradeOptions } from "./api/module.js";
export * from "./api/on-demand.js";
export type { Options } from "./api/project.js";
export type { AcceptOptions, ResolveOptions } from "./api/repair.js";
export type { PlannedMigration, RunResult } from "./api/report.js";
export type { SquashOptions, SquashResult } from "./api/squash/squash.js";
export type { Finding } from "./api/validate/finding.js";
export type { ValidateOptions, ValidateResult } from "./api/validate/validate.js";
export type { DevelopOnChangeOptions } from "./api/watch/watch.js";
export { type BackfillOptions, backfill } from "./backfill.js";
export { registerBackend } from "./config/engines.js";
export type { DatabaseHandle } from "./config/handle.js";
export type { Hook, ParameterDefinition, ParameterValue, RoleDefinition } from "./config/module.js";
export type { Backend, BackendFactory, ConnectOptions, Dialect } from "./engine/backend.js";
export type { BackendToolkit } from "./engine/third-party.js";
export type { DatabaseUrl } from "./engine/url.js";
export { DatabaseError, type ErrorCode, MigrateError, type Outcome } from "./errors.js";
export type { Logger, MigrateEvent } from "./events.js";
export type { Db, Duration, InlineMigration, Row, Step, StepOptions } from "./migration.js";
export type { Difference } from "./schema/diff.js";
export type { NotCompared } from "./schema/unread.js";
/** @internal */
export type { PartialTarget } from "./schema/writing/partial-target.js";
export { importableTools } from "./sources/formats/lookup.js";
export { group, step } from "./steps.js";
