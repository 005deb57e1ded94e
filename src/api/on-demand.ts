// What neither an app's start-up nor a health check calls. Each is loaded by its first call.

/** The function `name` of a module, which must be one that returns a promise. */
function onDemand<Name extends string, Module extends Record<Name, (...args: never[]) => Promise<unknown>>>(
  load: () => Promise<Module>,
  name: Name,
): Module[Name] {
  const call = async (...args: never[]): Promise<unknown> => (await load())[name](...args);
  return Object.defineProperty(call, "name", { value: name }) as Module[Name];
}

export const check = onDemand(() => import("./check.js"), "check");
export const createDatabase = onDemand(() => import("./admin/databases.js"), "createDatabase");
export const dropDatabase = onDemand(() => import("./admin/databases.js"), "dropDatabase");
export const resetDatabase = onDemand(() => import("./admin/reset.js"), "resetDatabase");
export const developOnChange = onDemand(() => import("./watch/watch.js"), "developOnChange");
export const setDatabaseAccess = onDemand(() => import("./admin/databases.js"), "setDatabaseAccess");
export const dump = onDemand(() => import("./admin/dumps.js"), "dump");
export const restore = onDemand(() => import("./admin/dumps.js"), "restore");
export const pendingByTarget = onDemand(() => import("./fleet/commands.js"), "pendingByTarget");
export const readMigration = onDemand(() => import("./authoring/read.js"), "readMigration");
export const generate = onDemand(() => import("./generate/generate.js"), "generate");
export const schema = onDemand(() => import("./generate/schema.js"), "schema");
export const graph = onDemand(() => import("./graph.js"), "graph");
export const importHistory = onDemand(() => import("./import/import.js"), "importHistory");
export const importProject = onDemand(() => import("./import/import-project.js"), "importProject");
export const info = onDemand(() => import("./info.js"), "info");
export const app = onDemand(() => import("./module.js"), "app");
export const baseline = onDemand(() => import("./module.js"), "baseline");
export const install = onDemand(() => import("./module.js"), "install");
export const uninstall = onDemand(() => import("./module.js"), "uninstall");
export const upgrade = onDemand(() => import("./module.js"), "upgrade");
export const testAndUpgrade = onDemand(() => import("./admin/test-and-upgrade.js"), "testAndUpgrade");
export const accept = onDemand(() => import("./repair.js"), "accept");
export const breakLock = onDemand(() => import("./repair.js"), "breakLock");
export const resolve = onDemand(() => import("./repair.js"), "resolve");
export const auditRoles = onDemand(() => import("./admin/roles.js"), "auditRoles");
export const createLogin = onDemand(() => import("./admin/roles.js"), "createLogin");
export const createRoles = onDemand(() => import("./admin/roles.js"), "createRoles");
export const dropLogin = onDemand(() => import("./admin/roles.js"), "dropLogin");
export const dropRoles = onDemand(() => import("./admin/roles.js"), "dropRoles");
export const grantRoles = onDemand(() => import("./admin/roles.js"), "grantRoles");
export const listLogins = onDemand(() => import("./admin/roles.js"), "listLogins");
export const revokeRoles = onDemand(() => import("./admin/roles.js"), "revokeRoles");
export const squash = onDemand(() => import("./squash/squash.js"), "squash");
export const validate = onDemand(() => import("./validate/validate.js"), "validate");
export const init = onDemand(() => import("./authoring/init.js"), "init");
export const newMigration = onDemand(() => import("./authoring/new.js"), "newMigration");
export const clean = onDemand(() => import("./authoring/remove.js"), "clean");
export const remove = onDemand(() => import("./authoring/remove.js"), "remove");
