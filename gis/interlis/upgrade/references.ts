import { describedReferences, isEnumeration } from "./installed.js";
import { wantedRows } from "./matching.js";
import { nextName, type Rename, successorOf, type Upgrade } from "./versions.js";

/** One version of a column. */
export interface ColumnVersion {
  table: string;
  column: string;
  type: string;
  /** The table whose ids the column holds. */
  target: string | undefined;
}

export type ColumnPair = [old: ColumnVersion, next: ColumnVersion];

/** Finds the columns that both versions have, while ids that one version has in them would mean nothing in the other. */
export function changedReferences(upgrade: Upgrade): ColumnPair[] {
  const { installed, wanted } = upgrade;
  const targets = new Map([
    ...describedReferences(wantedRows(wanted, "t_ili2db_column_prop")),
    ...wanted.tables.flatMap(({ name, foreignKeys }) =>
      foreignKeys.map((key) => [`${name}.${key.column}`, key.table] as const),
    ),
  ]);
  return [...installed.tables].flatMap(([table, columns]) => {
    const successor = successorOf(upgrade, table);
    return columns.flatMap((column): ColumnPair[] => {
      const name = nextName(upgrade, table, column);
      const twin = successor?.columns.find((it) => it.name === name);
      // The keys of ili2pg's own columns come and go with createFk, and their meaning stays.
      if (!successor || !twin || /^t_(id|basket)$/.test(column) || table.startsWith("t_ili2db_")) return [];
      const key = `${table}.${column}`;
      const old = { table, column, type: installed.types.get(key) ?? "", target: installed.references.get(key) };
      const next = {
        table: successor.name,
        column: twin.name,
        type: twin.type,
        target: targets.get(`${successor.name}.${twin.name}`),
      };
      // A column of ids that gets its first foreign key, because the options have changed, keeps its meaning.
      const isSame =
        old.target === undefined
          ? next.target === undefined || (old.type === "bigint" && installed.references.size === 0)
          : next.target !== undefined && next.target === successorOf(upgrade, old.target)?.name;
      return isSame ? [] : [[old, next]];
    });
  });
}

/**
 * Renames each table of an enumeration that is gone, if a column that held its ids will hold those of a new one. The table
 * is named after its domain or attribute, so it changes when that is renamed, or when the values move into a domain.
 */
export function enumerationRenames(upgrade: Upgrade): Rename[] {
  const { installed, wanted } = upgrade;
  const found: Rename[] = [];
  for (const [{ target: from }, { target: to }] of changedReferences(upgrade)) {
    const renames = [...upgrade.renames, ...found];
    if (from === undefined || to === undefined || !isEnumeration(installed.tables.get(from) ?? [])) continue;
    const isGone = !successorOf({ ...upgrade, renames }, from);
    const isNew = ![...installed.tables.keys()].some((it) => nextName({ ...upgrade, renames }, it) === to);
    if (isGone && isNew && wanted.tables.some(({ name, kind }) => name === to && kind === "enumeration"))
      found.push({ table: { schema: installed.schema, name: from }, to });
  }
  return found;
}
