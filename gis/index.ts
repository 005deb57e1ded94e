// The entry point "slinky-migrate/gis". Nothing else in the package loads this folder, except on demand.

export * from "./interlis/index.js";
export {
  type InsertCommandOptions,
  insertCommand,
  type SelectColumnsOptions,
  selectColumns,
  type UpdateCommandOptions,
  updateCommand,
} from "./pirogue/commands.js";
export type { ViewDefinition } from "./pirogue/definitions.js";
export { type MultipleInheritanceOptions, multipleInheritance } from "./pirogue/multiple-inheritance.js";
export { type SimpleJoinsOptions, simpleJoins } from "./pirogue/simple-joins.js";
export { type SingleInheritanceOptions, singleInheritance } from "./pirogue/single-inheritance.js";
export { changeSrid } from "./srid/change-srid.js";
export type { ChangeSridOptions } from "./srid/request.js";
