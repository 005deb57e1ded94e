import type { Project } from "../api/project.js";
import type { ParameterValue } from "../config/module.js";
import { asType, parseParameter, showValue } from "../config/parameter.js";
import { MigrateError } from "../errors.js";
import type { State } from "../history/state.js";
import type { Db } from "../migration.js";
import type { Catalog } from "../sources/catalog.js";
import type { Bindings } from "../sql/slots.js";
import { nearest } from "../text/phrases.js";

export interface Parameters extends Bindings {
  /** The values of those that are declared, which alone are stored. */
  kept: Record<string, ParameterValue>;
}

/** What is given wins over what is stored, and that over the default. Only an app_only value may differ from the stored one. */
export function resolveParameters(
  { settings, catalog }: Pick<Project, "settings" | "catalog">,
  given: Db["parameters"] = {},
  stored: State["parameters"] = {},
): Parameters {
  const { declaredParameters: declared, pum } = settings;
  const names = declared.map(({ name }) => name);
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown !== undefined && (pum || declared.length > 0) && !hasDeltas(catalog)) {
    throw new MigrateError("BAD_PARAMETER", `No parameter is named "${unknown}".${nearest(unknown, names)}`);
  }
  const kept = declared.flatMap((definition): [string, ParameterValue][] => {
    const { name, type, appOnly } = definition;
    const fail = (problem: string): MigrateError =>
      new MigrateError("BAD_PARAMETER", `The parameter ${name} ${problem}`);
    const before = Object.hasOwn(stored, name) ? stored[name] : undefined;
    const offered = Object.hasOwn(given, name) ? given[name] : undefined;
    if (offered === undefined && before !== undefined) {
      return [
        [
          name,
          appOnly
            ? parseParameter(definition, before, (why) => fail(`${why} That is its stored value: give it another.`))
            : (asType(type, before) ?? before),
        ],
      ];
    }
    // To PUM, a parameter without a value is NULL.
    const value =
      offered === undefined
        ? (definition.default ?? (pum ? null : undefined))
        : parseParameter(definition, offered, fail);
    if (!appOnly && before !== undefined && value !== asType(type, before)) {
      throw fail(
        `is given as ${showValue(value)}, but this database was built with ${showValue(before)}. Only an app_only parameter can change.`,
      );
    }
    return value === undefined ? [] : [[name, value]];
  });
  const own = Object.fromEntries(kept);
  return { style: pum ? "braces" : "declared", declared, values: { ...given, ...own }, kept: own };
}

/** PUM's older layout declares no variables, and commits each file by itself. */
export function hasDeltas({ releases }: Catalog): boolean {
  return releases.some(({ migrations }) => migrations[0]?.slots === "percent");
}
