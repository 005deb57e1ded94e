import { MigrateError, messageOf } from "../errors.js";
import { nearest } from "../text/phrases.js";
import { type Relations, withAncestors, withDependants } from "./graph.js";

/**
 * The options that narrow a command to some of the migrations. If several are given, a migration must meet them all.
 */
export interface Selection {
  /** Selects the migrations in whose id this regular expression finds a match. */
  match?: string | RegExp | undefined;
  /**
   * Selects one migration, by its id or a unique part of its id. Going forward, the migrations that it depends on are
   * selected too. Going back, those that depend on it are.
   */
  revision?: string | undefined;
  /** Selects exactly the migrations with these ids. */
  ids?: readonly string[] | undefined;
}

export function isNarrowed({ match, revision, ids }: Selection): boolean {
  return (match ?? revision ?? ids) !== undefined;
}

/** Returns a function that says whether an id is selected. `missing` are the ids that only the history knows. */
export function selector(
  { match, revision, ids }: Selection,
  graph: Relations,
  missing: readonly string[],
  relatives: "ancestors" | "dependants",
): (id: string) => boolean {
  const known = [...graph.byId.keys(), ...missing];
  const pattern = match === undefined ? undefined : compile(match);
  const related =
    revision === undefined
      ? undefined
      : (relatives === "ancestors" ? withAncestors : withDependants)(graph, findRevision(revision, known));
  const listed = ids && new Set(ids);
  const unknown = ids?.find((id) => !graph.byId.has(id) && !missing.includes(id));
  if (unknown !== undefined)
    throw new MigrateError("USAGE", `No migration has the id "${unknown}".${nearest(unknown, known)}`);
  return (id) => (!pattern || id.search(pattern) !== -1) && (related?.has(id) ?? true) && (listed?.has(id) ?? true);
}

/** Returns the one id that equals `revision`, or else the one that contains it. Throws if there is none, or several. */
export function findRevision(revision: string, ids: readonly string[]): string {
  if (ids.includes(revision)) return revision;
  const [first, ...others] = revision === "" ? [] : ids.filter((id) => id.includes(revision));
  if (first === undefined)
    throw new MigrateError("USAGE", `No migration matches "${revision}".${nearest(revision, ids)}`);
  if (others.length === 0) return first;
  const shown = [first, ...others.slice(0, 9)].join(", ") + (others.length > 9 ? ", …" : "");
  throw new MigrateError("USAGE", `"${revision}" matches several migrations: ${shown}`);
}

function compile(pattern: string | RegExp): RegExp {
  try {
    return new RegExp(pattern);
  } catch (error) {
    throw new MigrateError("USAGE", `The pattern to match is not a valid regular expression. ${messageOf(error)}`);
  }
}
