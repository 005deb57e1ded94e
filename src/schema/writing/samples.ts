import { inspect } from "node:util";
import type { SchemaObject } from "../../engine/schema-object.js";
import type { ColumnShape } from "../../engine/schema-writer.js";
import type { Row } from "../../migration.js";
import type { Scratch } from "../scratch/scratch.js";
import { hintedValues, isEnum, usualValue } from "./sample-values.js";
import { isRequired, type KeptTable, tableLabel } from "./shapes.js";

/** The side of a change that a scratch database is on. */
type Side = "from" | "to";

/** A row of a kept table. It has a value for some of the kept columns, by their position in `table.kept`. */
export interface Sample {
  table: KeptTable;
  number: number;
  values: Map<number, string>;
}

const FOREIGN_KEY = /FOREIGN KEY \([`"]?(\w+)[`"]?\) REFERENCES ([\w."`]+) ?\(([\w"`]+)\)/;
const ROWS = [1, 2];
const MAX_HINT_ROUNDS = 6;

/**
 * Finds rows that the target's constraints accept, by inserting them into a scratch database that has been changed
 * already. `objects` are those of both schemas. The result is in an order that satisfies foreign keys.
 */
export async function findSamples(
  scratch: Scratch,
  tables: readonly KeptTable[],
  objects: readonly SchemaObject[],
): Promise<Sample[]> {
  const found: Sample[] = [];
  const parents = await existingParents(scratch, objects);
  let waiting = ROWS.flatMap((number) =>
    tables.filter(({ added }) => !added.some(isRequired)).map((table) => ({ table, number })),
  );
  // A full row is worth more than one of required values alone, so every table first gets its chance of one.
  for (const isFull of [true, false, true]) {
    for (let before = -1; before !== found.length; ) {
      before = found.length;
      const failed: typeof waiting = [];
      for (const { table, number } of waiting) {
        const samples = attempts(table, number, { objects, parents, isFull }).map((values) => ({
          table,
          number,
          values,
        }));
        const sample = await firstThat(samples, (it) => insertOn("to", scratch, it, objects));
        if (sample) found.push(sample);
        else failed.push({ table, number });
      }
      waiting = failed;
    }
  }
  return found;
}

/** Inserts the samples into a scratch database that has not been changed yet. Resolves to those that it accepts. */
export async function insertSamples(
  scratch: Scratch,
  samples: readonly Sample[],
  objects: readonly SchemaObject[],
): Promise<Sample[]> {
  const inserted: Sample[] = [];
  for (const sample of samples) if (await insertOn("from", scratch, sample, objects)) inserted.push(sample);
  return inserted;
}

/** Inserts a sample, with values for the required columns that only this side has. */
async function insertOn(
  side: Side,
  scratch: Scratch,
  sample: Sample,
  objects: readonly SchemaObject[],
): Promise<boolean> {
  const { table, number } = sample;
  const own = (side === "from" ? table.dropped : (table.filled ?? [])).filter(isRequired);
  const fillings = variations(own, (it) => [
    usualValue([it.type], number),
    ...hintedValues(objects, table[side].name, it),
  ]);
  return (await firstThat(fillings, (filling) => insert(scratch, side, sample, filling))) !== undefined;
}

/** The rows of each kept table, as sorted lines that are equal before and after a change which keeps the values. */
export type KeptValues = Map<KeptTable, string[]>;

/** With `exact`, a column that changes its type has its values too, so the result compares only with one of the same side. */
export async function readKeptValues(
  { tables: db }: Scratch,
  tables: readonly KeptTable[],
  side: Side,
  { exact = false } = {},
): Promise<KeptValues> {
  const { backend } = db;
  const values: KeptValues = new Map();
  for (const table of tables) {
    const columns = table.kept.filter(({ from, to }) => !from.generated && !to.generated);
    const list = columns.map((it, at) => `, ${backend.dialect.quoteName(it[side].name)} AS c${at}`).join("");
    const rows = await db.select(`SELECT 1 AS one${list} FROM ${backend.table(table[side].name, table[side].schema)}`);
    const line = (row: Row): string =>
      columns
        .map(({ from, to }, at) => `${from.name}: ${shown(row[`c${at}`], !exact && from.type !== to.type)}`)
        .join(", ");
    values.set(table, rows.map(line).sort());
  }
  return values;
}

/** Gives a sentence for each table whose rows are not the same after a change. */
export function changedValues(before: KeptValues, after: KeptValues): string[] {
  return [...before].flatMap(([table, rows]) => {
    const now = after.get(table) ?? [];
    const at = rows.findIndex((row, index) => row !== now[index]);
    const label = tableLabel(table.from);
    if (rows.length !== now.length) return `The table ${label} had ${rows.length} rows, and then had ${now.length}.`;
    return at === -1 ? [] : `In the table ${label}, the row (${rows[at]}) became (${now[at]}).`;
  });
}

/** Two types write one value in different ways, so of a column that changes its type only NULL is told apart. */
function shown(value: unknown, changesType: boolean): string {
  if (value === null) return "NULL";
  return changesType ? "a value" : inspect(value, { depth: null, breakLength: Number.POSITIVE_INFINITY });
}

/** The key of a row that is there already, for each foreign key of one column, by `table.column`. */
async function existingParents({ tables }: Scratch, objects: readonly SchemaObject[]): Promise<Map<string, string>> {
  const parents = new Map<string, string>();
  const known = new Map<string, Row | undefined>();
  for (const { kind, table, definition } of objects) {
    const [, column, parent, key] = (kind === "constraints" && FOREIGN_KEY.exec(definition)) || [];
    if (!key || parents.has(`${table}.${column}`)) continue;
    const query = `SELECT ${key} AS id FROM ${parent} ORDER BY 1 LIMIT 1`;
    // The objects of the schema before the change name tables that may be gone.
    if (!known.has(query))
      known.set(
        query,
        await tables.select(query).then(
          ([row]) => row,
          () => undefined,
        ),
      );
    const id = known.get(query)?.id;
    if (["string", "number", "bigint"].includes(typeof id)) parents.set(`${table}.${column}`, String(id));
  }
  return parents;
}

function attempts(
  table: KeptTable,
  row: number,
  { objects, parents, isFull }: { objects: readonly SchemaObject[]; parents: Map<string, string>; isFull: boolean },
): Sample["values"][] {
  const positions = table.kept.flatMap(({ from, to }, at) =>
    from.generated ||
    to.generated ||
    !(isFull || isRequired(from) || isRequired({ ...to, hasDefault: from.hasDefault && to.hasDefault }))
      ? []
      : [{ from, to, at }],
  );
  const rows = variations(positions, ({ from, to }) => {
    const parent = parents.get(`${table.to.name}.${to.name}`);
    if (parent !== undefined) return [parent];
    const [old, next] = [hintedValues(objects, table.from.name, from), hintedValues(objects, table.to.name, to)];
    const common = next.filter((value) => old.includes(value));
    // The new type would accept the usual value, which an old enum or bit string then refuses.
    const isChoosy =
      from.type !== to.type &&
      (isEnum(objects, from.type) || (from.type.startsWith("bit(") && to.type.startsWith("bit varying")));
    return [...new Set([...(isChoosy ? old : []), usualValue([from.type, to.type], row), ...common, ...next, ...old])];
  });
  // An identity column may refuse any value but its own.
  const withDefaults = rows.map((it) =>
    it.filter(([{ from, to }]) => !(from.hasDefault && to.hasDefault && !to.nullable)),
  );
  const unique = new Map([...rows, ...withDefaults].map((it) => [JSON.stringify(it), it]));
  return [...unique.values()].map((pairs) => new Map(pairs.map(([{ at }, value]) => [at, value])));
}

/** Gives every column its first value, then its second, and so on. A column that has no more keeps its last. */
function variations<T>(columns: readonly T[], valuesOf: (column: T) => string[]): [T, string][][] {
  const options = columns.map((column) => ({ column, values: valuesOf(column) }));
  const count = Math.min(MAX_HINT_ROUNDS, Math.max(1, ...options.map(({ values }) => values.length)));
  return Array.from({ length: count }, (_, round) =>
    options.map(({ column, values }): [T, string] => [column, values[round] ?? values.at(-1) ?? ""]),
  );
}

function insert(
  scratch: Scratch,
  side: Side,
  { table, values }: Sample,
  more: [ColumnShape, string][],
): Promise<boolean> {
  const { backend } = scratch.tables;
  const { quoteName, quoteText } = backend.dialect;
  const kept = table.kept.flatMap((pair, at): [ColumnShape, string][] => {
    const value = values.get(at);
    return value === undefined ? [] : [[pair[side], value]];
  });
  const pairs = [...kept, ...more];
  const into = backend.table(table[side].name, table[side].schema);
  if (pairs.length === 0) {
    // A row of NULLs would prove little. MySQL lacks this form, but has no column that refuses every given value.
    const fillsItself = table.kept.every(({ to }) => to.generated || !to.nullable);
    return fillsItself ? scratch.attempt(`INSERT INTO ${into} DEFAULT VALUES`) : Promise.resolve(false);
  }
  const [names, literals] = [pairs.map(([{ name }]) => quoteName(name)), pairs.map(([, value]) => quoteText(value))];
  return scratch.attempt(`INSERT INTO ${into} (${names.join(", ")}) VALUES (${literals.join(", ")})`);
}

async function firstThat<T>(
  candidates: readonly T[],
  works: (candidate: T) => Promise<boolean>,
): Promise<T | undefined> {
  for (const candidate of candidates) if (await works(candidate)) return candidate;
  return undefined;
}
