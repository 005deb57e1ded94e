import { printable } from "../../../../src/text/phrases.js";
import { isComputed, keptColumns } from "./columns.js";
import { type Column, described, named, namedInAnyCase, type Schema, type Sequence, type Table } from "./model.js";
import { altersSilently, holdsAllValues } from "./narrowing.js";
import { characterSetOf } from "./table-sql.js";

/** These engines keep the rows of a table in the table itself, and through a restart. */
const KEEPS_ROWS = /^ENGINE=(InnoDB|MyISAM|Aria|ARCHIVE|CSV|ROCKSDB|ndbcluster)$/i;

function columnLosses(table: string, before: Column, after: Column): string[] {
  const column = described("column", table, after.name);
  // That a column becomes computed is reported for every engine alike.
  if (isComputed(after)) return [];
  const [was, becomes] = [before, after].map(({ type, collation }) =>
    collation && before.collation !== after.collation ? `${type} in ${characterSetOf(collation)}` : type,
  );
  const losses = holdsAllValues(before, after)
    ? []
    : [`The type of ${column} changes from ${was} to ${becomes}, which may not hold each of its values unchanged.`];
  // For a NULL in any other column, the server refuses the change.
  const filler = after.autoIncrement ? "a new number" : after.type.startsWith("timestamp") && "the current time";
  if (before.nullable && !after.nullable && filler)
    losses.push(`The server replaces each NULL in ${column} with ${filler}.`);
  if (before.autoIncrement && !after.autoIncrement)
    losses.push(`The AUTO_INCREMENT position of ${column} is dropped, so the ids of deleted rows may be used again.`);
  return losses;
}

function tableLosses(from: Table, to: Table): string[] {
  const table = described("table", to.name);
  const losses = keptColumns(from, to).flatMap(([before, after]) => columnLosses(to.name, before, after));
  const [was = "", becomes = ""] = [from, to].map(({ options }) => options.get("ENGINE"));
  if (was !== becomes && !KEEPS_ROWS.test(becomes))
    losses.push(`With the storage engine ${becomes}, ${table} does not keep its rows.`);
  if (from.versioned && !to.versioned) losses.push(`The earlier versions of the rows of ${table} are dropped.`);
  const { scheme = "", partitions = [] } = to.partitioning ?? {};
  const removed = (from.partitioning?.partitions ?? []).filter(({ name }) => !namedInAnyCase(partitions, name));
  if (removed.length > 0 && /^PARTITION BY (RANGE|LIST)/.test(scheme)) {
    const names = removed.map(({ name }) => printable(name)).join(", ");
    const outcome = "Their rows move to the other partitions, and the change fails if a row has no place there.";
    losses.push(`These partitions of ${table} are dropped: ${names}. ${outcome}`);
  }
  return losses;
}

function sequenceLosses(from: Sequence, to: Sequence | undefined): string[] {
  const sequence = described("sequence", from.name);
  if (!to) return [`The position of ${sequence} is dropped with that sequence.`];
  const bound = ({ parameters }: Sequence, name: string): bigint =>
    BigInt(new RegExp(`${name} (-?\\d+)`).exec(parameters)?.[1] ?? 0);
  const narrows = bound(to, "minvalue") > bound(from, "minvalue") || bound(to, "maxvalue") < bound(from, "maxvalue");
  return narrows ? [`The range of ${sequence} narrows, and its position may lie outside the new range.`] : [];
}

/** Gives a sentence for each way in which the change may lose or alter values, other than a dropped table or column. */
export function lossesOf(from: Schema, to: Schema): string[] {
  return [
    ...from.tables.flatMap((table) => {
      const after = named(to.tables, table.name);
      return after ? tableLosses(table, after) : [];
    }),
    ...from.sequences.flatMap((sequence) => sequenceLosses(sequence, named(to.sequences, sequence.name))),
  ];
}

export function silentChanges(from: Table, to: Table): string[] {
  return keptColumns(from, to)
    .filter(([before, after]) => !isComputed(after) && altersSilently(before, after))
    .map(([, { name }]) => `${to.name}.${name}`);
}
