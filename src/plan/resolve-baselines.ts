import type { History } from "../history/history.js";
import type { Migration, Sequence } from "../migration.js";
import { leaveOut } from "../sources/folders/leave-out.js";

/** A file of a sequence or, if `migration` is absent, a row of the history whose file is gone. */
interface Member {
  version: string;
  isBaseline: boolean;
  isRecorded: boolean;
  migration?: Migration;
}

/**
 * Chooses a database's way past the baselines, which are files that build all that the versions up to their own build.
 * A database that has no version yet starts at the latest baseline, and never gets the files that it covers. Any other
 * database keeps to the way that it has taken. A baseline that covers one of the `wanted` ids is not used.
 */
export function resolveBaselines(
  migrations: readonly Migration[],
  { applied, partial }: History,
  wanted: readonly string[] = [],
): readonly Migration[] {
  const sequences = new Set(migrations.flatMap(({ sequence }) => sequence ?? []));
  if (sequences.size === 0) return migrations;
  const recorded = new Set([...applied.keys(), ...partial.keys()]);
  const ids = new Set(migrations.map(({ id }) => id));
  const missing = [...recorded].filter((id) => !ids.has(id));
  const leftOut = [...sequences].flatMap((sequence) => {
    const memberOf = (id: string, migration?: Migration): Member | [] => {
      const version = sequence.versionOf(id);
      if (version === undefined) return [];
      return { version, migration, isRecorded: recorded.has(id), isBaseline: sequence.isBaseline(migration ?? { id }) };
    };
    const files = migrations.flatMap((it) => (it.sequence === sequence ? memberOf(it.id, it) : []));
    return unneeded([...files, ...missing.flatMap((id) => memberOf(id))], sequence, wanted);
  });
  return leaveOut(migrations, new Map(leftOut));
}

/** Pairs each file that this database does not get with the baseline that covers it, if one does. */
function unneeded(
  members: readonly Member[],
  { compare }: Sequence,
  wanted: readonly string[],
): [Migration, Migration | undefined][] {
  const covers = (baseline: Member, { version }: Member): boolean => compare(version, baseline.version) <= 0;
  const baselines = members.filter(({ isBaseline }) => isBaseline).sort((a, b) => compare(a.version, b.version));
  const recorded = members.filter(({ isRecorded }) => isRecorded);
  const named = members.filter(({ migration }) => migration && wanted.includes(migration.id));
  const start =
    recorded.length > 0
      ? baselines.findLast(({ isRecorded }) => isRecorded)
      : baselines.findLast((baseline) => named.every((it) => it === baseline || !covers(baseline, it)));
  // If the files that lead up to a baseline are gone, a database that is behind it must not count as up to date.
  const isOnlyWay = (baseline: Member): boolean =>
    recorded.length > 0 &&
    recorded.every((it) => !covers(it, baseline)) &&
    members.every((it) => it.isBaseline || !it.migration || !covers(baseline, it));
  return members.flatMap((member): [Migration, Migration | undefined][] => {
    const { migration, isRecorded, isBaseline } = member;
    if (!migration || isRecorded || member === start) return [];
    if (start && covers(start, member)) return [[migration, start.migration]];
    return isBaseline && !isOnlyWay(member) ? [[migration, undefined]] : [];
  });
}
