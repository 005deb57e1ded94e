import { isRoundingOf } from "../config/decimal.js";
import type { ParameterDefinition, ParameterValue } from "../config/module.js";
import { asType, holdsText, parseParameter, showValue } from "../config/parameter.js";
import { MigrateError } from "../errors.js";
import type { ModuleState } from "../history/module-state.js";
import type { Db } from "../migration.js";
import type { Project } from "../sources/project.js";
import type { Bindings } from "../sources/sql/slots.js";
import { nearest } from "../text/phrases.js";

/** The parameters of one run. */
export interface Parameters extends Bindings {
  /** The values of the declared parameters, which alone are stored. */
  kept: Record<string, ParameterValue>;
}

/**
 * Settles the value of each parameter. A given value wins over a stored one, and a stored one over the default. Only an
 * app_only value may differ from the stored one.
 */
export function resolveParameters(
  { settings, conventions }: Project,
  given: Db["parameters"] = {},
  stored: ModuleState["parameters"] = {},
): Parameters {
  const declared = settings.declaredParameters;
  const { slots, refusesUndeclared, missingIsNull, keepsStoredType } = conventions.parameters;
  const names = declared.map(({ name }) => name);
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown !== undefined && refusesUndeclared) {
    throw new MigrateError("BAD_PARAMETER", `No parameter is named "${unknown}".${nearest(unknown, names)}`);
  }
  const settled = declared.flatMap((definition): [string, ParameterValue][] => {
    const { name } = definition;
    const offered = Object.hasOwn(given, name) ? given[name] : undefined;
    const former = Object.hasOwn(stored, name) ? stored[name] : undefined;
    const settledValue = settle(definition, offered, former);
    const keepsForm =
      keepsStoredType && holdsText(definition) && former !== undefined && asType("text", former) === settledValue;
    const value = keepsForm ? former : settledValue;
    return value !== undefined || missingIsNull ? [[name, value ?? null]] : [];
  });
  const kept = Object.fromEntries(settled);
  return { style: slots, declared, values: { ...given, ...kept }, kept };
}

function settle(
  definition: ParameterDefinition,
  given: unknown,
  stored: ParameterValue | undefined,
): ParameterValue | undefined {
  const { name, type, appOnly } = definition;
  const fail = (problem: string): MigrateError => new MigrateError("BAD_PARAMETER", `The parameter ${name} ${problem}`);
  if (given === undefined) {
    if (stored === undefined) return definition.default;
    if (!appOnly) return asType(type, stored) ?? stored;
    return parseParameter(definition, stored, (why) =>
      fail(`${why} That value is the one stored in the database. Pass another with --parameter.`),
    );
  }
  const value = parseParameter(definition, given, fail);
  if (appOnly || stored === undefined || value === asType(type, stored)) return value;
  if (type === "decimal" && isRoundingOf(stored, value)) return stored;
  const conflict = `is given as ${showValue(value)}, but this database was built with ${showValue(stored)}.`;
  throw fail(`${conflict} Only an app_only parameter can change.`);
}
