import type { Pair } from "./alter.js";
import type { Column, Table } from "./model.js";
import { named } from "./names.js";
import { copiedColumns, keepsRowids } from "./rebuild.js";
import { storageOf } from "./virtual.js";

/** INTEGER affinity stores values exactly as NUMERIC does, so it is not told apart. */
type Affinity = "numeric" | "real" | "text" | "none";

const CONVERSIONS: Record<Exclude<Affinity, "none">, string> = {
  numeric: "stores a value such as '007' or 7.0 as the integer 7",
  real: "stores integers and numeric text as floating-point numbers, which hold about 15 digits",
  text: "stores numbers as text",
};

/** Follows the rules of https://sqlite.org/datatype3.html, in their order. */
function affinityOf({ strict }: Table, { type }: Column): Affinity {
  if (/int/i.test(type)) return "numeric";
  if (/char|clob|text/i.test(type)) return "text";
  if (/blob|^$/i.test(type) || (strict && /^any$/i.test(type))) return "none";
  return /real|floa|doub/i.test(type) ? "real" : "numeric";
}

function keptColumns({ from, to }: Pair): [old: Column, column: Column][] {
  return to.columns.flatMap((column) => {
    const old = named(from.columns, column.name);
    return old ? [[old, column]] : [];
  });
}

export function isNullable(table: Table, column: Column): boolean {
  return !column.notNull && column.name !== table.rowidColumn;
}

/** Lists the ways in which a rebuild may lose or alter stored values. */
export function lossesOfRebuild(pair: Pair): string[] {
  const { from, to } = pair;
  const [before, after] = [storageOf(from), storageOf(to)];
  if (before === "derived") return [];
  if (before === "contentless") return [`The full-text index ${from.name} keeps no text to copy, so it starts empty.`];
  if (after !== "own") return [`The table ${to.name} no longer stores the values of its rows.`];
  if (copiedColumns(pair).length === 0) return [`The table ${to.name} keeps no column, so it loses its rows.`];
  const losses = keptColumns(pair).flatMap(([old, column]) => lossesOfColumn(pair, old, column));
  if (from.autoincrement && !to.autoincrement)
    losses.push(`The table ${to.name} loses its AUTOINCREMENT position, so the ids of deleted rows may be used again.`);
  return losses;
}

function lossesOfColumn({ from, to }: Pair, old: Column, column: Column): string[] {
  const subject = `The column ${to.name}.${column.name}`;
  // That a column becomes computed is reported for every engine alike.
  if (column.generated) return [];
  const losses: string[] = [];
  const affinity = affinityOf(to, column);
  if (affinity !== "none" && affinity !== affinityOf(from, old)) {
    const type = `${column.type}${from.strict && !to.strict ? " without STRICT" : ""}`;
    losses.push(`${subject} changes from ${old.type || "no type"} to ${type}, which ${CONVERSIONS[affinity]}.`);
  }
  if (column.name === to.rowidColumn && isNullable(from, old))
    losses.push(`${subject} becomes an INTEGER PRIMARY KEY, so SQLite replaces each NULL in it with a number.`);
  else if (to.module?.name.startsWith("rtree") && to.module.name !== from.module?.name)
    losses.push(`${subject} moves into an R*Tree, which rounds coordinates to 32 bits.`);
  return losses;
}

/** Lists what else the author of a rebuild should know. */
export function cautionsOfRebuild(pair: Pair): string[] {
  const { from, to } = pair;
  if (storageOf(from) !== "own" || storageOf(to) !== "own") return [];
  const cautions: string[] = [];
  if (to.strict && !from.strict)
    cautions.push(`The table ${to.name} becomes STRICT, so the migration fails if a value does not fit its column.`);
  if (from.hasRowid && from.rowidColumn === undefined && !keepsRowids(pair))
    cautions.push(`The rows of ${to.name} do not keep their rowids.`);
  return cautions;
}

export function silentChanges(pair: Pair): string[] {
  if (storageOf(pair.from) !== "own" || storageOf(pair.to) !== "own") return [];
  return keptColumns(pair)
    .filter(([old, column]) => lossesOfColumn(pair, old, column).length > 0)
    .map(([, { name }]) => `${pair.to.name}.${name}`);
}
