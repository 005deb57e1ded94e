import type { Applied, History } from "../history/history.js";
import type { Migration } from "../migration.js";
import { ALGORITHM } from "../text/checksum.js";
import type { Graph } from "./graph.js";
import { floatingRepeatables } from "./repeatable.js";
import { isTextOf } from "./same-text.js";

/**
 * The state of a migration in a database. A "partial" one has stopped half-way. A "missing" one is in the history, and
 * has no file.
 */
export type Status = "applied" | "unapplied" | "partial" | "missing";

export function statusOf(id: string, { applied, partial }: History): Exclude<Status, "missing"> {
  if (partial.has(id)) return "partial";
  const record = applied.get(id);
  return record && !record.outdated ? "applied" : "unapplied";
}

/**
 * Says whether a migration's file was edited after it was applied. Texts of two formats are not compared, so compiling
 * x.ts to x.js is no change. Editing a repeatable migration is no change either.
 */
export function isChanged(migration: Migration, record: Applied | undefined): boolean {
  if (record?.format !== migration.format || record.outdated || !record.checksum?.startsWith(`${ALGORITHM}:`))
    return false;
  return migration.text() !== undefined && !isTextOf(migration, record.checksum);
}

/**
 * Lists the applied ids, oldest first. Rows that another tool wrote have only their time, and after that the order of
 * the plan. Our own rows keep to their recorded positions, whatever the clocks of the machines that wrote them.
 */
export function orderOfApplication({ applied }: History, graph: Graph): string[] {
  const rank = new Map(graph.ordered.map(({ id }, index) => [id, index]));
  const time = ({ appliedAt }: Applied): number => (appliedAt ? Date.parse(appliedAt) : 0);
  const byTime = [...applied.values()].sort(
    (a, b) => time(a) - time(b) || (rank.get(a.id) ?? -1) - (rank.get(b.id) ?? -1),
  );
  const ours = byTime.filter(({ position }) => position !== undefined);
  ours.sort((a, b) => (b.position ?? 0) - (a.position ?? 0));
  const ids = byTime.map((record) => (record.position === undefined ? record : (ours.pop() ?? record)).id);
  const floating = floatingRepeatables(graph);
  return [...ids.filter((id) => !floating.has(id)), ...ids.filter((id) => floating.has(id))];
}
