import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import type { ForeignHistory, HistoryReader } from "../../sources/formats/format.js";
import { isNamedRepeatable } from "../../sources/layouts/repeatable-names.js";

/** How the rows of another tool's history correspond to the project's files. */
export interface Match {
  /** The migrations that the other tool has applied, oldest first. */
  applied: Migration[];
  /** The applied migrations whose text is not the one that the tool ran. */
  edited: Migration[];
  /** The applied migrations that the tool would never run, although it has no record of them. */
  skipped: Migration[];
  /** The keys that no file has. */
  unmatched: string[];
}

/** Finds the file for each row. A repeatable migration that has been edited counts as due, and not as applied. */
export function match(history: ForeignHistory, keyOf: HistoryReader["keyOf"], migrations: readonly Migration[]): Match {
  const byKey = new Map<string | undefined, Migration[]>();
  for (const migration of migrations) {
    const key = keyOf(migration);
    const others = byKey.get(key);
    if (others) others.push(migration);
    else byKey.set(key, [migration]);
  }
  function only(key: string | undefined): Migration | undefined {
    const [migration, twin] = byKey.get(key) ?? [];
    if (!migration || !twin) return migration;
    throw refusal(
      `Both ${migration.name} and ${twin.name} have the version ${key}, so it is not known which of them ran.`,
    );
  }

  const applied = new Set(
    migrations.filter((it) => history.implies?.(it, migrations)).flatMap((it) => only(keyOf(it)) ?? []),
  );
  const result: Pick<Match, "edited" | "unmatched"> = { edited: [], unmatched: [] };
  const keys = new Set<string | undefined>(history.applied.map(({ key }) => key));
  const unrecorded = new Set(migrations.filter((it) => !keys.has(keyOf(it))));
  for (const { key, ran, findAmong, mayLackFile } of history.applied) {
    const migration = only(key) ?? findAmong?.([...unrecorded]);
    if (!migration) {
      if (!mayLackFile) result.unmatched.push(key);
      continue;
    }
    unrecorded.delete(migration);
    const text = migration.format === "sql" ? migration.text() : undefined;
    const edited =
      text !== undefined && ran?.(text) === false && !(migration.filledText !== undefined && ran(migration.filledText));
    if (edited && isNamedRepeatable(migration)) continue;
    if (edited) result.edited.push(migration);
    applied.add(migration);
  }
  const skipped = migrations.filter((it) => !applied.has(it) && history.skips?.(it));
  if (skipped.length === 0) return { ...result, skipped, applied: [...applied] };
  // No row gives a skipped migration its place in the history, so the order of the files has to.
  return { ...result, skipped, applied: migrations.filter((it) => applied.has(it) || skipped.includes(it)) };
}

export function refusal(problem: string, advice?: string): MigrateError {
  return new MigrateError("IMPORT_REFUSED", `${problem} Nothing was changed.${advice ? `\n${advice}` : ""}`);
}
