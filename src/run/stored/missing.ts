import { MigrateError } from "../../errors.js";
import type { History } from "../../history/history.js";
import { readStoredRollbacks, type StoredRollback } from "../../history/stored-rollbacks.js";
import type { Graph } from "../../plan/graph.js";
import { order } from "../../plan/order.js";
import { type Action, take } from "../../plan/plan.js";
import { selector } from "../../plan/select.js";
import { orderOfApplication } from "../../plan/status.js";
import { strandedDependant } from "../../text/broken-dependency.js";
import { plural, shellWord } from "../../text/phrases.js";
import { someNames } from "../../text/some-names.js";
import type { OpenDatabase } from "../locked-database.js";
import type { RunRequest } from "../run-request.js";
import { objector } from "./objections.js";
import { sqlOf, standIn } from "./stand-in.js";

const MAX_OBJECTIONS = 5;

interface Recorded {
  id: string;
  depends: readonly string[];
  stored: StoredRollback | undefined;
}

/**
 * Plans the rollback of the migrations that are in the history and have no file: newest first, and never before one
 * that depends on it. If one of them may not be undone, the whole plan is refused.
 */
export async function planMissing(
  database: OpenDatabase,
  request: Pick<RunRequest, "match" | "revision" | "ids" | "count">,
  graph: Graph,
  history: History,
): Promise<Action[]> {
  const { all, missing, rollbacks } = await survey(database, graph, history);
  const chosen = take(missing.filter(selection(request, graph, missing)), request.count ?? -1);
  const objectionTo = await objector(database, graph, history, rollbacks);
  const objections = chosen.map(({ id }) => objectionTo(id, request.ids !== undefined));
  if (objections.some(Boolean)) throw refusal(chosen, objections);
  const stranded = strandedDependant(chosen, all);
  if (stranded) throw new MigrateError("BROKEN_DEPENDENCY", `${stranded} Roll back the dependent migration first.`);

  const oldest = chosen.at(-1);
  const later = oldest ? all.slice(0, all.indexOf(oldest)).filter((it) => !chosen.includes(it)) : [];
  if (later.length > 0) {
    const names = someNames(later.map(({ id }) => id));
    const message = `These migrations were applied after ${oldest?.id}, and stay applied: ${names}. Check that they do not rely on ${oldest?.id}.`;
    database.emit({ type: "warning", message });
  }
  return chosen.flatMap(({ id, depends, stored }): Action | [] => {
    const sql = sqlOf(stored);
    if (!stored || !sql) return [];
    const undoer = standIn(database, id, stored, sql);
    const squashed = stored.squashed?.map((member) => ({ ...undoer, id: member }));
    return { operation: "rollback", id, depends, migration: undoer, squashed, didNothing: stored.didNothing };
  });
}

/**
 * Resolves to what `develop` says about migrations that have no file, if anything. Old rows that cannot be undone go
 * unmentioned, since a project may have deleted their files on purpose.
 */
export async function adviceOnMissing(
  database: OpenDatabase,
  graph: Graph,
  history: History,
): Promise<string | undefined> {
  const { all, missing, rollbacks } = await survey(database, graph, history);
  if (missing.length === 0) return undefined;
  const objectionTo = await objector(database, graph, history, rollbacks);
  const objections = missing.map(({ id }) => objectionTo(id, false));
  if (objections.some(Boolean))
    return missing[0] === all[0] || !objections[0] ? describe(missing, objections) : undefined;
  const subject = `${plural(missing.length, "applied migration")} without a file (${someNames(missing.map(({ id }) => id))})`;
  return `The database has ${subject}. To undo ${missing.length > 1 ? "them" : "it"}, run: migrate rollback --missing`;
}

/** Lists all that the history has, newest first, and those of them whose files are gone. */
async function survey(
  { tables, catalog, history: whole }: OpenDatabase,
  graph: Graph,
  history: History,
): Promise<{ all: Recorded[]; missing: Recorded[]; rollbacks: Map<string, StoredRollback> }> {
  const ids = [...new Set([...orderOfApplication(history, graph), ...history.partial.keys()])];
  const rollbacks = await readStoredRollbacks(tables, whole, ids);
  const isGone = (id: string): boolean => !graph.byId.has(id);
  // A squash whose file is gone takes its members with it.
  const holders = new Map(
    ids.filter(isGone).flatMap((id) => (rollbacks.get(id)?.squashed ?? []).map((member) => [member, id] as const)),
  );
  const oldestFirst = ids
    .filter((id) => !holders.has(id) || !isGone(id))
    .map((id): Recorded => {
      const stored = rollbacks.get(id);
      const depends = (stored?.depends ?? graph.byId.get(id)?.depends ?? []).map((it) => holders.get(it) ?? it);
      return { id, depends, stored };
    });
  // Dependencies that were stored at different times may form a loop among the migrations that stay.
  const sorted = order(oldestFirst.filter(({ id }) => isGone(id)));
  const all = oldestFirst.map((it) => (isGone(it.id) ? (sorted.shift() ?? it) : it)).reverse();

  const baselines = catalog.migrations.filter((it) => it.sequence?.isBaseline(it));
  const isInBaseline = (id: string): boolean =>
    baselines.some(({ sequence, id: baseline }) => {
      const [version, upTo] = [sequence?.versionOf(id), sequence?.versionOf(baseline)];
      return sequence && version !== undefined && upTo !== undefined && sequence.compare(version, upTo) <= 0;
    });
  return { all, rollbacks, missing: all.filter(({ id }) => isGone(id) && !isInBaseline(id)) };
}

function selection(
  request: Pick<RunRequest, "match" | "revision" | "ids">,
  graph: Graph,
  missing: readonly Recorded[],
): (recorded: Recorded) => boolean {
  const present = request.ids?.find((id) => graph.byId.has(id));
  if (present !== undefined)
    throw new MigrateError(
      "USAGE",
      `${present} has a file, so it is not missing. To roll it back, leave out --missing.`,
    );
  const nodes = missing.toReversed();
  const isSelected = selector(
    request,
    { ordered: nodes, byId: new Map(nodes.map((it) => [it.id, it])) },
    [],
    "dependants",
  );
  return ({ id }) => isSelected(id);
}

function refusal(chosen: readonly Recorded[], objections: readonly (string | undefined)[]): MigrateError {
  const migration = chosen[objections.findIndex(Boolean)]?.id;
  return new MigrateError("MISSING_MIGRATION", `Nothing was rolled back. ${describe(chosen, objections)}`, {
    migration,
  });
}

function describe(missing: readonly Recorded[], objections: readonly (string | undefined)[]): string {
  const lines = objections.filter(Boolean);
  const newer = missing.slice(0, objections.findIndex(Boolean)).map(({ id }) => `--migration ${shellWord(id)}`);
  return [
    ...lines.slice(0, MAX_OBJECTIONS),
    ...(lines.length > MAX_OBJECTIONS ? [`${lines.length - MAX_OBJECTIONS} more cannot be undone either.`] : []),
    ...(newer.length > 0
      ? [`To undo only the newer migrations, run: migrate rollback --missing ${newer.join(" ")}`]
      : []),
  ].join("\n");
}
