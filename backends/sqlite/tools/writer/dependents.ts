import { folded } from "../spelling.js";
import type { Models } from "./alter.js";
import type { Column, Dependent, Table } from "./model.js";
import { sqlName, wordsIn } from "./names.js";

/** What a change does with the indexes, views and triggers. */
export interface DependentsPlan {
  /** The objects of the old schema that are dropped first. An index that goes with its table is not among them. */
  dropped: Dependent[];
  /** The objects of the new schema that are created last. */
  created: Dependent[];
}

const keyOf = ({ type, name }: Dependent): string => `${type} ${name}`;

/** `replaced` are the old tables that are dropped or rebuilt, and so take their indexes and triggers with them. */
export function planDependents({ from, to }: Models, replaced: readonly Table[]): DependentsPlan {
  const old = new Map(from.dependents.map((it) => [keyOf(it), it]));
  const isSame = (it: Dependent): boolean => {
    const before = old.get(keyOf(it));
    return before?.sql === it.sql || (before?.definition === it.definition && before.table === it.table);
  };
  const goneTables = new Set(replaced.map(({ name }) => folded(name)));
  // A new view has none of the old one's triggers. The triggers after a new one are made again, to fire in their order.
  const disturbed = new Set(goneTables);
  const created = to.dependents.filter((it) => {
    if (isSame(it) && !disturbed.has(folded(it.table))) return false;
    if (it.type !== "index") disturbed.add(folded(it.table));
    return true;
  });
  const staying = new Set(to.dependents.filter((it) => !created.includes(it)).map(keyOf));
  const newTables = new Set(to.tables.map(({ name }) => folded(name)));
  const goesWithTable = ({ type, name, table }: Dependent): boolean =>
    type === "index" && goneTables.has(folded(table)) && !newTables.has(folded(name));
  const dropped = from.dependents.filter((it) => !staying.has(keyOf(it)) && !goesWithTable(it));
  return { dropped: dropped.reverse(), created };
}

/** An object that is made again may be a repeatable migration's, which a new database runs only after this one. */
export function dropDependent(object: Dependent, { created }: DependentsPlan): string {
  const isRemade = created.some((it) => keyOf(it) === keyOf(object));
  return `DROP ${object.type.toUpperCase()} ${isRemade ? "IF EXISTS " : ""}${sqlName(object.name)}`;
}

/**
 * Makes a function that says whether DROP COLUMN is sure to work. SQLite compiles every view and trigger for that
 * statement, and refuses it if any of them names something that is not there.
 */
export function columnDropping(models: Models): (table: Table, column: Column) => boolean {
  const { dropped } = planDependents(models, []);
  const kept = models.from.dependents.filter((it) => !dropped.includes(it));
  const code = kept.filter(({ type }) => type !== "index").map(({ sql }) => wordsIn(sql));
  const goneViews = dropped.filter(({ type }) => type === "view");
  const isBroken =
    models.from.hasBrokenCode || goneViews.some(({ name }) => code.some((words) => words.has(folded(name))));
  return (table, column) =>
    !isBroken &&
    !code.some((words) => words.has(folded(table.name)) && (words.has(folded(column.name)) || words.has("*")));
}
