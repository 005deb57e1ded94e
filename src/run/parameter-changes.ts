import { asType, parseParameter, showValue } from "../config/parameter.js";
import type { Dialect } from "../engine/backend.js";
import { MigrateError } from "../errors.js";
import type { ModuleState } from "../history/module-state.js";
import { type Db, isHook, type ParameterChange } from "../migration.js";
import { nearest } from "../text/phrases.js";
import type { Parameters } from "./parameters.js";
import { bind, changesIn, type Script } from "./script.js";
import { obstacleTo } from "./single-transaction.js";
import type { Task } from "./task.js";

/** The parameters at one point of a run, and the changes that have led to their values. */
export interface Standing {
  parameters: Parameters;
  changes: NonNullable<ModuleState["parameterChanges"]>;
}

/**
 * Binds a script whose steps may change a stored parameter, so that each step gets the values that hold when it runs.
 * `after` is the same object as `before` if nothing changes.
 */
export function bindInTurn(script: Script, before: Standing, dialect: Dialect): { script: Script; after: Standing } {
  if (changesIn(script.tasks).length === 0) return { script: bind(script, before.parameters, dialect), after: before };
  refuseUnrecordable(script, dialect);
  const warnings = [...script.warnings];
  let after = before;
  const bound = (task: Task, parameters: Parameters): Task[] =>
    bind({ ...script, tasks: [withValues(task, parameters.values)] }, parameters, dialect).tasks;
  // Several steps may share one change, as when each converts one table. They all start from the same values.
  const latest = new Map<string, { change: ParameterChange; parameters: Parameters }>();
  const tasks = script.tasks.flatMap((task): Task[] => {
    const { parameters } = after;
    if (task.type !== "block" || !task.change) return bound(task, parameters);
    const { change } = task;
    const earlier = latest.get(change.name);
    if (earlier && isSameChange(earlier.change, change)) return bound(task, earlier.parameters);
    const next = advance(after, script, change, warnings);
    if (!next) return [{ ...task, tasks: [] }];
    after = next;
    latest.set(change.name, { change, parameters });
    return bound(task, parameters);
  });
  return { script: { ...script, tasks, warnings }, after };
}

function isSameChange(a: ParameterChange, b: ParameterChange): boolean {
  return String(a.from) === String(b.from) && String(a.to) === String(b.to);
}

/** The new value is stored with the migration's row, so the migration must have a row and commit as a whole. */
function refuseUnrecordable(script: Script, dialect: Dialect): void {
  const { id, name } = script.migration;
  const obstacle =
    isHook(id) || script.directives.repeatable
      ? "only a migration that runs once can do that."
      : obstacleTo([script], dialect)?.replace(/^/, "that needs one transaction, and ");
  if (obstacle)
    throw new MigrateError("BAD_MIGRATION", `${name} changes a stored parameter, but ${obstacle}`, { migration: id });
}

/** Returns the standing after a step, or nothing if the step is not to run. */
function advance(
  { parameters, changes }: Standing,
  { migration, direction }: Script,
  change: ParameterChange,
  warnings: string[],
): Standing | undefined {
  const { name } = change;
  const fail = (problem: string): MigrateError =>
    new MigrateError("BAD_PARAMETER", `${migration.name} changes the parameter ${name}, which ${problem}`);
  const definition = parameters.declared.find((it) => it.name === name);
  const names = parameters.declared.map((it) => it.name);
  if (!definition) throw fail(`the config does not declare.${nearest(name, names)}`);
  if (definition.appOnly) throw fail("is app_only. Give such a parameter its new value with --parameter.");
  const from = parseParameter({ ...definition, values: undefined }, change.from, fail);
  const to = parseParameter(definition, change.to, fail);
  const current = asType(definition.type, parameters.kept[name]);

  const made = changes.findLast((it) => it.migration === migration.id && it.name === name && it.to === to);
  // A database that was installed with the new value has nothing to undo.
  if (direction === "rollback" && !made) return undefined;
  const [expected, value] = direction === "apply" ? [from, to] : [to, from];
  if (current !== expected) {
    const skipped = `${migration.name} changes the parameter ${name} from ${showValue(expected)} to ${showValue(value)}`;
    const other = changes.findLast((it) => it.name === name && it.to === value && it.migration !== migration.id);
    if (current !== value)
      warnings.push(`${skipped}. This database has ${showValue(current)}, so that step is skipped.`);
    else if (other) warnings.push(`${skipped}. ${other.migration} has changed it already, so that step is skipped.`);
    return undefined;
  }
  return {
    parameters: {
      ...parameters,
      values: { ...parameters.values, [name]: value },
      kept: { ...parameters.kept, [name]: value },
    },
    changes:
      direction === "apply" ? [...changes, { migration: migration.id, name, to }] : changes.filter((it) => it !== made),
  };
}

function withValues(task: Task, parameters: Db["parameters"]): Task {
  if (task.type === "block") return { ...task, tasks: task.tasks.map((inner) => withValues(inner, parameters)) };
  return task.type === "function" ? { ...task, parameters } : task;
}
