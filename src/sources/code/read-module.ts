import { parseDuration } from "../../config/duration.js";
import { MigrateError } from "../../errors.js";
import type { Content, Step } from "../../migration.js";
import { didYouMean } from "../../text/phrases.js";

const MAX_GROUP_DEPTH = 100;
const SETTINGS = [
  "depends",
  "transactional",
  "repeatable",
  "foreignKeys",
  "ddlLockTimeout",
  "statementTimeout",
  "rollback",
];

const STEP_KEYS = ["apply", "rollback", "steps", "ignoreErrors", "changesParameter"];

type Exports = Readonly<Record<string, unknown>>;

/** Checks what a migration written in code exports. No compiler has necessarily seen it. */
export function readModule(name: string, loaded: object): Content {
  const fail = (problem: string): MigrateError => new MigrateError("BAD_MIGRATION", `${name}: ${problem}`);
  const fallback: unknown = Reflect.get(loaded, "default");
  const exported: Exports = { ...(typeof fallback === "object" ? fallback : {}), ...loaded };
  const { apply, rollback, steps } = exported;

  function checkSteps(list: unknown, depth: number, isEnclosed = false): Step[] {
    if (!Array.isArray(list)) throw fail("steps must be an array.");
    if (depth > MAX_GROUP_DEPTH) {
      throw new MigrateError("LIMIT_EXCEEDED", `${name}: groups are nested past the limit of ${MAX_GROUP_DEPTH}.`);
    }
    for (const item of list) {
      if (typeof item !== "object" || item === null) throw fail("each of the steps must come from step() or group().");
      const unknown = Object.keys(item).find((key) => !STEP_KEYS.includes(key));
      if (unknown)
        throw fail(`a step has an unknown option "${unknown}". The options are ignoreErrors and changesParameter.`);
      if (item.changesParameter !== undefined) {
        const { name, from, to } = Object(item.changesParameter);
        if (typeof name !== "string" || (from ?? null) === null || (to ?? null) === null)
          throw fail("changesParameter must be { name, from, to }.");
        if (isEnclosed || item.ignoreErrors)
          throw fail(
            "a step with changesParameter cannot have ignoreErrors, and cannot be inside a group that has ignoreErrors or changesParameter.",
          );
      }
      if (![undefined, "apply", "rollback", "all"].includes(item.ignoreErrors)) {
        throw fail('ignoreErrors must be "apply", "rollback" or "all".');
      }
      if ("steps" in item)
        checkSteps(item.steps, depth + 1, Boolean(isEnclosed || item.ignoreErrors || item.changesParameter));
      else if (!isAction(item.apply) || !isAction(item.rollback ?? "")) {
        throw fail("apply and rollback must each be a function or a string of SQL.");
      }
    }
    return list;
  }

  function flag(key: string): boolean | undefined {
    const value = exported[key];
    if (value === undefined || typeof value === "boolean") return value;
    throw fail(`${key} must be true or false.`);
  }

  function duration(key: string): number | undefined {
    return exported[key] === undefined ? undefined : parseDuration(exported[key], `${name}: ${key}`, "BAD_MIGRATION");
  }

  if (steps === undefined && apply === undefined && typeof exported.up === "function") {
    // It keeps its place, as a migration of node-pg-migrate's that is applied already has to.
    const problem = `${name}: the file exports neither apply nor steps, and its function up is written for another migration tool. Name that tool in the setting layout, or rewrite the file to export apply and keep its id.`;
    return { depends: [], directives: {}, body: { type: "steps", steps: [] }, obstacle: () => problem, warnings: [] };
  }
  if (steps === undefined && apply === undefined) {
    throw fail("the file exports neither apply nor steps. If the file is not a migration, move it to a subfolder.");
  }
  if (steps !== undefined && (apply ?? rollback) !== undefined) {
    throw fail("the file exports steps and also apply or rollback. Move apply and rollback into a step().");
  }
  const depends = [exported.depends ?? []].flat().map((id) => {
    if (typeof id !== "string") throw fail("depends must be an array of migration ids.");
    return { id, declaredAt: name };
  });
  return {
    depends,
    directives: {
      transactional: flag("transactional"),
      repeatable: flag("repeatable"),
      foreignKeys: flag("foreignKeys"),
      ddlLockTimeoutMs: duration("ddlLockTimeout"),
      statementTimeoutMs: duration("statementTimeout"),
    },
    body: { type: "steps", steps: checkSteps(steps ?? [{ apply, rollback }], 0) },
    warnings: Object.keys(exported).flatMap((key) => {
      const hint = SETTINGS.includes(key) ? "" : didYouMean(key.replaceAll("__", ""), SETTINGS);
      return hint ? [`${name}: the export "${key}" has no effect.${hint}`] : [];
    }),
  };
}

function isAction(value: unknown): boolean {
  return typeof value === "string" || typeof value === "function";
}
