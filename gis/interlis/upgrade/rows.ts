import { MigrateError, type PartialTarget, type Row } from "../../../src/index.js";
import type { Ili2pgSchema, Table } from "../ili2pg/schema.js";
import { qualified } from "../ili2pg/sql.js";
import {
  changeValues,
  insertAll,
  pairValues,
  removedValues,
  reversePairs,
  text,
  type ValueRenames,
} from "./enumerations.js";
import { type Installed, isEnumeration } from "./installed.js";
import { type ModelNames, wantedRows } from "./matching.js";

type ChangeRows = Awaited<ReturnType<PartialTarget["describe"]>>["changeRows"];
type RowChange = Awaited<ReturnType<ChangeRows>>;

/** Two versions of a schema. */
export interface Upgrade {
  installed: Installed;
  wanted: Ili2pgSchema;
  names: ModelNames;
  renames: Parameters<ChangeRows>[0];
}

/** Writes what has to happen to rows between two versions: the metadata, the enumerations, and what names the model. */
export async function changeRows(upgrade: Upgrade, valueRenames: ValueRenames): Promise<RowChange> {
  const { installed, wanted } = upgrade;
  const changes: Partial<RowChange>[] = [];
  for (const [name, rows] of installed.rows) changes.push(await changeTable(upgrade, name, rows, valueRenames));
  const successors = new Set([...installed.rows.keys()].map((name) => successorOf(upgrade, name)));
  for (const table of wanted.tables.filter((it) => it.contents && !successors.has(it)))
    changes.push({
      after: insertAll(qualified(wanted, table.name), table.contents?.rows ?? [], table.contents?.stamped),
    });
  changes.push(renameTopics(upgrade), ...[...installed.tables.keys()].map((name) => changeMeaning(upgrade, name)));
  const all = (key: keyof RowChange): string[] => changes.flatMap((change) => change[key] ?? []);
  return { before: all("before"), after: all("after"), rollback: all("rollback"), losses: all("losses") };
}

function successorOf({ installed, wanted, renames }: Upgrade, old: string): Table | undefined {
  const rename = renames.find(
    ({ table, column }) => !column && table.name === old && table.schema === installed.schema,
  );
  return wanted.tables.find(({ name }) => name === (rename?.to ?? old));
}

async function changeTable(
  upgrade: Upgrade,
  name: string,
  rows: Row[],
  valueRenames: ValueRenames,
): Promise<Partial<RowChange>> {
  const { installed, wanted, names } = upgrade;
  const columns = installed.tables.get(name) ?? [];
  const old = { name, sql: qualified(wanted, name), rows };
  const restore = insertAll(old.sql, rows, columns.includes("importdate") ? "importdate" : undefined);
  const successor = successorOf(upgrade, name);
  if (!successor?.contents) return { rollback: restore };

  const next = { name: successor.name, sql: qualified(wanted, successor.name), rows: successor.contents.rows };
  const lines = (own: Row[]): string =>
    String(
      own
        .map((row) => Object.keys(rows[0] ?? row).map((column) => text(row[column])))
        .map(String)
        .sort(),
    );
  if (lines(rows) === lines(next.rows)) return {};
  const replacing = {
    after: [`DELETE FROM ${next.sql}`, ...insertAll(next.sql, next.rows, successor.contents.stamped)],
    rollback: [`DELETE FROM ${old.sql}`, ...restore],
  };
  if (!isEnumeration(columns)) return replacing;

  const hasIds = columns.includes("t_id");
  const pairs = await pairValues(old, next, names, hasIds ? valueRenames : { given: {} });
  if (hasIds) {
    const [after, rollback] = [changeValues(next.sql, pairs), changeValues(old.sql, reversePairs(pairs))];
    return { after, rollback, losses: removedValues(old, pairs) };
  }
  // Without ids, the rows of the data hold the code itself, or its position.
  const moved = pairs.kept.find(([a, b]) => text(a.itfcode) !== text(b.itfcode));
  if (
    moved &&
    wantedRows(wanted, "t_ili2db_settings").some(({ tag }) => String(tag).endsWith("createEnumColAsItfCode"))
  ) {
    const problem = `The value ${moved[0].ilicode} of ${name} changes its position, which is what createEnumColAsItfCode stores.`;
    throw new MigrateError(
      "CANNOT_GENERATE",
      `${problem} Nothing was written. Add new values at the end, and remove none.`,
    );
  }
  return { ...replacing, losses: removedValues(old, { ...pairs, added: [] }) };
}

/** Each basket of data names its topic, and ili2pg exports only the baskets of the model that it is asked for. */
function renameTopics({ wanted, names }: Upgrade): Partial<RowChange> {
  const rename = (old: string, next: string): string =>
    `UPDATE ${qualified(wanted, "t_ili2db_basket")} SET topic = ${text(next)} || substr(topic, ${old.length + 1})\n` +
    `WHERE split_part(topic, '.', 1) = ${text(old)}`;
  return {
    after: [...names].map(([old, next]) => rename(old, next)),
    rollback: [...names].map(([old, next]) => rename(next, old)),
  };
}

/** Finds what a table's rows need, or lose, although its columns keep their names. */
function changeMeaning(upgrade: Upgrade, name: string): Partial<RowChange> {
  const { installed, wanted, renames } = upgrade;
  const [columns = [], successor] = [installed.tables.get(name), successorOf(upgrade, name)];
  if (!successor) return {};
  const losses = columns.flatMap((column) => {
    const target = installed.references.get(`${name}.${column}`);
    const now = renames.find((it) => it.table.name === name && it.column === column)?.to ?? column;
    if (!target || !successor.columns.some((it) => it.name === now)) return [];
    const next = successor.foreignKeys.find((key) => key.column === now)?.table;
    if (next !== undefined && next === successorOf(upgrade, target)?.name) return [];
    return `The column ${name}.${column} holds ids of the table ${target}, which lose their meaning.`;
  });

  const type = successor.columns.find((it) => it.name === "t_type");
  if (!type) return { losses };
  // A table gets this column when its class gets a subclass. The rows that it has are all of the class itself.
  if (!columns.includes("t_type"))
    return {
      losses,
      before: [
        `ALTER TABLE ${qualified(wanted, name)} ADD COLUMN t_type ${type.type} NOT NULL DEFAULT ${text(successor.name)}`,
      ],
    };
  const stay = typesIn(wantedRows(wanted, "t_ili2db_column_prop"), successor.name);
  const gone = typesIn(installed.rows.get("t_ili2db_column_prop") ?? [], name).filter((it) => !stay.includes(it));
  return {
    losses: [
      ...losses,
      ...gone.map((it) => `The table ${name} no longer has the class ${it}, so no row may have that t_type any more.`),
    ],
  };
}

function typesIn(properties: readonly Row[], table: string): string[] {
  const row = properties.find((it) => it.tablename === table && it.tag === "ch.ehi.ili2db.types");
  return String(row?.setting ?? "").match(/\w+/g) ?? [];
}
