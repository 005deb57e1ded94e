import { dialect } from "../../dialect.js";
import { recomputedColumns } from "./columns.js";
import { absentFrom, type ForeignKey, type Index, isSameName, type Table } from "./model.js";

export function startsWith(columns: readonly string[], first: readonly string[]): boolean {
  return first.every((name, at) => isSameName(name, columns[at]));
}

/** MariaDB's word for an index that queries do not use, and MySQL's. */
const HIDDEN = / (IGNORED|INVISIBLE)$/;

/** Returns `from` with its indexes hidden and shown as in `to`, and the clauses that do that without building them again. */
export function withVisibility(from: Table, to: Table): { table: Table; clauses: string[] } {
  const clauses: string[] = [];
  const indexes = from.indexes.map((before) => {
    const after = to.indexes.find(({ sql }) => sql.replace(HIDDEN, "") === before.sql.replace(HIDDEN, ""));
    if (!after || after.sql === before.sql) return before;
    const shown = before.sql.endsWith(" IGNORED") ? "NOT IGNORED" : "VISIBLE";
    clauses.push(`ALTER INDEX ${dialect.quoteName(after.name)} ${HIDDEN.exec(after.sql)?.[1] ?? shown}`);
    return after;
  });
  return { table: { ...from, indexes }, clauses };
}

/** Lists the indexes of `from` that cannot stay as they are. */
export function outdatedIndexes(from: Table, to: Table): Index[] {
  const recomputed = recomputedColumns(from, to).map(({ name }) => name);
  const periods = absentFrom(from.periods, to.periods).map(({ name }) => name);
  const changed = absentFrom(from.indexes, to.indexes);
  // An index keeps the block size that its table had when the index was made.
  const resized = from.options.get("KEY_BLOCK_SIZE") !== to.options.get("KEY_BLOCK_SIZE");
  return from.indexes.filter(
    (it) => resized || changed.includes(it) || it.columns.some((name) => [...recomputed, ...periods].includes(name)),
  );
}

/**
 * Lists the indexes that the server may have made by itself, for a foreign key, and would now remove by itself. The
 * server removes such an index once a new index or foreign key begins with the same columns, and the catalogue does not
 * tell it from an index that was asked for. Dropping and adding it in one statement makes it an ordinary index.
 */
export function endangeredIndexes(from: Table, to: Table, addedKeys: readonly ForeignKey[]): Index[] {
  const outdated = outdatedIndexes(from, to);
  const kept = from.indexes.filter((it) => !outdated.includes(it));
  const added = [...absentFrom(to.indexes, kept), ...addedKeys];
  return kept.filter(({ name, sql, columns }) => {
    const servesKey = from.foreignKeys.some((it) => it.columns.join() === columns.join());
    // The index outlives its foreign key, and is named after that key or after its first column.
    const mayBeImplicit = servesKey || /fk/i.test(name) || name.replace(/_\d+$/, "") === columns[0];
    return /^KEY .*`\)$/.test(sql) && mayBeImplicit && added.some((it) => startsWith(it.columns, columns));
  });
}
