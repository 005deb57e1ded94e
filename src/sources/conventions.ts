import type { Settings } from "../config/settings.js";
import type { SlotStyle } from "../migration.js";
import type { Catalog } from "./catalog.js";

/** How a project expects to be run. A project that was written for another tool keeps that tool's conventions. */
export interface Conventions {
  /** The project has a state as a whole, even if it has no versions, parameters, roles or application. */
  isModule: boolean;
  /** Which runs are one transaction unless the user says otherwise. "goals" are `install` and `upgrade`. */
  singleTransaction: "all" | "goals" | "none";
  /** The files of one version share a session, so that a setting which one makes holds for the next. */
  sessionPerVersion: boolean;
  /** An unapplied version that lies before the database's own version is an error, and is not applied late. */
  refusesGaps: boolean;
  /** Set if the project's own tool runs all migrations in one session, which this runner does not. */
  oneSession?: { tool: string; inOneTransaction: boolean };
  parameters: {
    slots: SlotStyle;
    /** Whether a value for a parameter that the config does not declare is an error. */
    refusesUndeclared: boolean;
    /** A declared parameter that has no value is NULL. */
    missingIsNull: boolean;
    /** A text parameter that was stored as a number or a boolean stays one. */
    keepsStoredType: boolean;
  };
}

export function conventionsOf(settings: Settings, catalog: Catalog): Conventions {
  const conventions = settings.pum ? PUM : usual(settings);
  if (!hasDeltas(catalog)) return conventions;
  // PUM's older layout declares no variables, and commits each file by itself.
  const parameters = { ...conventions.parameters, refusesUndeclared: false };
  return { ...conventions, singleTransaction: "none", parameters };
}

function usual({ declaredParameters, searchPath, layout }: Settings): Conventions {
  return {
    isModule: false,
    singleTransaction: "goals",
    sessionPerVersion: false,
    refusesGaps: false,
    oneSession: searchPath || layout === "pogo" ? { tool: "pogo", inOneTransaction: false } : undefined,
    parameters: {
      slots: "declared",
      refusesUndeclared: declaredParameters.length > 0,
      missingIsNull: false,
      keepsStoredType: false,
    },
  };
}

const PUM: Conventions = {
  isModule: true,
  singleTransaction: "all",
  sessionPerVersion: true,
  refusesGaps: true,
  oneSession: { tool: "PUM", inOneTransaction: true },
  // PUM converts no default to text, and refuses to go on from a stored "5" when its default is 5.
  parameters: { slots: "braces", refusesUndeclared: true, missingIsNull: true, keepsStoredType: true },
};

function hasDeltas({ releases }: Catalog): boolean {
  return releases.some(({ migrations }) => migrations[0]?.slots === "percent");
}
