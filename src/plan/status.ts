import type { Applied, History } from "../history/history.js";
import type { Migration } from "../migration.js";
import { ALGORITHM } from "../text/checksum.js";
import { hasChecksum } from "../text/rewritten.js";

export type Status = "applied" | "unapplied" | "partial" | "missing";

export function statusOf(id: string, { applied, partial }: History): Exclude<Status, "missing"> {
  if (partial.has(id)) return "partial";
  return applied.has(id) ? "applied" : "unapplied";
}

/** Texts of two formats are not compared, so that compiling x.ts to x.js is no change. */
export function isChanged(migration: Migration, record: Applied | undefined): boolean {
  if (record?.format !== migration.format || !record.checksum?.startsWith(`${ALGORITHM}:`)) return false;
  const text = migration.text();
  return text !== undefined && !hasChecksum(text, record.checksum);
}

/**
 * The applied ids, oldest first. Rows that another tool wrote have only their time, and after that the order of
 * `planOrder`. Our own rows keep to their recorded positions, whatever the clocks of the machines that wrote them.
 */
export function orderOfApplication({ applied }: History, planOrder: readonly string[]): string[] {
  const rank = new Map(planOrder.map((id, index) => [id, index]));
  const time = ({ appliedAt }: Applied): number => (appliedAt ? Date.parse(appliedAt) : 0);
  const byTime = [...applied.values()].sort(
    (a, b) => time(a) - time(b) || (rank.get(a.id) ?? -1) - (rank.get(b.id) ?? -1),
  );
  const ours = byTime.filter(({ position }) => position !== undefined);
  ours.sort((a, b) => (b.position ?? 0) - (a.position ?? 0));
  return byTime.map((record) => (record.position === undefined ? record : (ours.pop() ?? record)).id);
}
