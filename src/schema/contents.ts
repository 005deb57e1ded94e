import { inspect } from "node:util";
import type { SchemaObject } from "../engine/schema-object.js";
import type { Toolkit } from "../engine/toolkit.js";
import type { HistoryTables } from "../history/tables.js";
import type { Row } from "../migration.js";
import { plural } from "../text/phrases.js";
import { redact } from "../text/redact.js";
import { type Difference, diff } from "./diff.js";
import { takeSnapshot } from "./snapshot.js";

/** The objects and the rows that migrations have built in a scratch database. */
export interface Contents {
  objects: SchemaObject[];
  /** The rows of each table, by the table's name. */
  rows: Map<string, Row[]>;
}

const ROWS_SHOWN = 3;
const WHOLE = {
  depth: null,
  maxArrayLength: null,
  maxStringLength: null,
  breakLength: Number.POSITIVE_INFINITY,
  compact: true,
  sorted: true,
};

/** Reads the objects and rows of a scratch database. It may change the database in order to see every row. */
export async function readContents(tables: HistoryTables, toolkit: Toolkit): Promise<Contents> {
  const objects = await takeSnapshot(tables, toolkit, { privileges: true, builtByUser: true });
  const rows = new Map<string, Row[]>();
  for (const { kind, name, schema, table, unread, rowsElsewhere, revealRows } of objects) {
    if (kind !== "tables" || !table || unread || rowsElsewhere) continue;
    if (revealRows) await tables.backend.query(revealRows);
    rows.set(name, await tables.select(`SELECT * FROM ${tables.backend.table(table, schema)}`));
  }
  return { objects, rows };
}

/**
 * Finds how `right` differs from `left`. What also differs between `left` and `twin`, a second build of the same
 * migrations, is a timestamp or a random value, and is left out. The twin must be built after both: a clock that reads
 * the same for the first and the last build then read the same for the one between.
 */
export async function compareContents(
  left: Contents,
  right: Contents,
  buildTwin: () => Promise<Contents>,
): Promise<Difference[]> {
  return differences(left, right, left).length === 0 ? [] : differences(left, right, await buildTwin());
}

function differences(left: Contents, right: Contents, twin: Contents): Difference[] {
  const unstable = new Set(diff(left.objects, twin.objects).map(({ kind, name }) => `${kind} ${name}`));
  const found = diff(left.objects, right.objects).filter(({ kind, name }) => !unstable.has(`${kind} ${name}`));
  for (const [name, leftRows] of left.rows) {
    const rightRows = right.rows.get(name);
    if (!rightRows) continue;
    const stable = Object.keys(leftRows[0] ?? rightRows[0] ?? {}).filter(
      (column) => surplus(lines(leftRows, [column]), lines(twin.rows.get(name) ?? [], [column])).length === 0,
    );
    const [ours, theirs] = [lines(leftRows, stable), lines(rightRows, stable)];
    const [onlyLeft, onlyRight] = [surplus(ours, theirs), surplus(theirs, ours)];
    if (onlyLeft.length + onlyRight.length > 0)
      found.push({ kind: "rows", name, left: sample(onlyLeft), right: sample(onlyRight) });
  }
  return found;
}

function lines(rows: readonly Row[], columns: readonly string[]): string[] {
  const plain = (value: unknown): unknown => (Buffer.isBuffer(value) ? `0x${value.toString("hex")}` : value);
  return rows.map((row) => inspect(Object.fromEntries(columns.map((column) => [column, plain(row[column])])), WHOLE));
}

/** What is left of `these` once each of `those` has taken away one that is like it. */
function surplus(these: readonly string[], those: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const line of those) counts.set(line, (counts.get(line) ?? 0) + 1);
  return these.filter((line) => {
    const count = counts.get(line) ?? 0;
    counts.set(line, count - 1);
    return count <= 0;
  });
}

function sample(rows: readonly string[]): string | null {
  const shown = rows.slice(0, ROWS_SHOWN).map((row) => redact(row.slice(0, 300)));
  return [...shown, ...(rows.length > ROWS_SHOWN ? [`… ${plural(rows.length, "row")} in all`] : [])].join("\n") || null;
}
