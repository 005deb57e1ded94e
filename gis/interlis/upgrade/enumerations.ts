import type { Row } from "../../../src/index.js";
import { insertRows, literal } from "../ili2pg/sql.js";
import { type Answers, newNameOf, renameHint } from "./answers.js";
import { inNewVersion } from "./matching.js";
import type { ModelNames } from "./versions.js";

/** One version of a table of enumeration values. */
export interface Values {
  /** The table's name alone, and as it stands in SQL. */
  name: string;
  sql: string;
  rows: Row[];
}

/** The values that two versions share, and those that only one has. */
export interface ValuePairs {
  kept: [old: Row, next: Row][];
  removed: Row[];
  added: Row[];
}

/** Pairs the values of two versions by their codes, and by the renames that a person has given or chooses. */
export async function pairValues(old: Values, next: Values, names: ModelNames, answers: Answers): Promise<ValuePairs> {
  const pairs: ValuePairs = { kept: [], removed: old.rows, added: next.rows };
  function pairBy(matches: (old: Row, next: Row) => boolean): void {
    for (const row of pairs.removed) {
      const twin = pairs.added.find((it) => matches(row, it));
      if (!twin) continue;
      pairs.kept.push([row, twin]);
      pairs.removed = pairs.removed.filter((it) => it !== row);
      pairs.added = pairs.added.filter((it) => it !== twin);
    }
  }
  /** A value has a row for the enumeration and one for each extension of it, and the enumeration may have been renamed. */
  function pairCodes(isSame: (old: unknown, next: unknown) => boolean): void {
    pairBy((a, b) => isSame(a.ilicode, b.ilicode) && inNewVersion(names, a.thisclass) === String(b.thisclass));
    pairBy((a, b) => isSame(a.ilicode, b.ilicode));
  }

  pairCodes((a, b) => a === b);
  for (const code of codesOf(pairs.removed)) {
    const renamed = await newNameOf(answers, {
      ...{ kind: "value", name: `${old.name}.${code}`, candidates: codesOf(pairs.added) },
      ...{ otherSpelling: `${next.name}.${code}`, prefix: `${next.name}.` },
    });
    if (renamed !== undefined) pairCodes((a, b) => a === code && b === renamed);
  }
  return pairs;
}

export function codesOf(rows: readonly Row[]): string[] {
  return [...new Set(rows.map(({ ilicode }) => String(ilicode)))];
}

/** Gives a sentence for each value that is removed. */
export function removedValues({ name }: Values, { removed, added }: ValuePairs): string[] {
  return codesOf(removed).map(
    (code) =>
      `The value ${code} is removed from the enumeration ${name}, so no row may have it any more.${renameHint(`${name}.${code}`, codesOf(added))}`,
  );
}

/**
 * Writes the statements that turn one version's rows into the other's, and keep the ids. They find each row by its code,
 * since every database has ids of its own. What is the same in both versions is not touched, so it may be edited there.
 */
export function changeValues(table: string, { kept, removed, added }: ValuePairs): string[] {
  const where = ({ thisclass, ilicode }: Row): string =>
    `thisclass = ${text(thisclass)} AND ilicode = ${text(ilicode)}`;
  const updates = kept.flatMap(([old, next]) => {
    const changed = Object.keys(next).filter((column) => text(old[column]) !== text(next[column]));
    const assignments = changed.map((column) => `${column} = ${text(next[column])}`).join(", ");
    return changed.length === 0 ? [] : `UPDATE ${table} SET ${assignments}\nWHERE ${where(old)}`;
  });
  return [...removed.map((row) => `DELETE FROM ${table} WHERE ${where(row)}`), ...updates, ...insertRows(table, added)];
}

export function reversePairs({ kept, removed, added }: ValuePairs): ValuePairs {
  return { kept: kept.map(([old, next]) => [next, old]), removed: added, added: removed };
}

/** Rows that are read from a database have every value as text, which PostgreSQL converts again. */
export function text(value: unknown): string {
  return literal(value === null || value === undefined ? null : String(value));
}
