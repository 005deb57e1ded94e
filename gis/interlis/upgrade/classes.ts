import type { Row } from "../../../src/index.js";
import { quoteName } from "../../sql-text.js";
import { qualified } from "../ili2pg/sql.js";
import { type Answers, newNameOf, renameHint } from "./answers.js";
import { text } from "./enumerations.js";
import type { Installed } from "./installed.js";
import { lower, matchSqlNames, wantedRows } from "./matching.js";
import { type RowChange, successorOf, type Upgrade } from "./versions.js";

// Classes may share a table. Its column t_type then has the name in SQL of each row's class.

/** The new name in SQL of each class that stays, by its old one. */
export type ClassNames = Map<string, string>;

/** Pairs the classes of two versions: by their names in the model, by their tables, and by what a person says. */
export async function matchClasses(upgrade: Upgrade, answers: Answers): Promise<ClassNames> {
  const { installed, wanted, names } = upgrade;
  const classes = matchSqlNames(installed, wanted, names);
  for (const table of installed.tables.keys()) {
    const next = successorOf(upgrade, table)?.name;
    if (next !== undefined && (!classes.has(table) || next !== table)) classes.set(table, next);
  }
  for (const table of installed.tables.keys()) {
    for (const name of unmatched(upgrade, table, classes).gone)
      if (unmatched(upgrade, table, classes).added.includes(name)) classes.set(name, name);
    for (const name of unmatched(upgrade, table, classes).gone.filter((it) => !installed.tables.has(it))) {
      const candidates = unmatched(upgrade, table, classes).added;
      const renamed = await newNameOf(answers, { kind: "class", name, candidates });
      if (renamed !== undefined) classes.set(name, renamed);
    }
  }
  return classes;
}

/** Lists the classes that have their rows in the table of another class. */
export function sharedClasses(installed: Installed): string[] {
  return [...installed.tables.keys()]
    .flatMap((it) => oldTypes(installed, it))
    .filter((it) => !installed.tables.has(it));
}

/** Writes what keeps each row of a table in its class. */
export function changeTypes(upgrade: Upgrade, table: string, classes: ClassNames): Partial<RowChange> {
  const { installed, wanted } = upgrade;
  const successor = successorOf(upgrade, table);
  const type = successor?.columns.find((it) => it.name === "t_type");
  if (!successor || !type) return {};
  const [old, next] = [qualified(wanted, table), qualified(wanted, successor.name)];
  // A table gets this column when its class gets a subclass. The rows that it has are all of the class itself.
  if (!installed.tables.get(table)?.includes("t_type"))
    return { before: [`ALTER TABLE ${old} ADD COLUMN t_type ${type.type} NOT NULL DEFAULT ${text(successor.name)}`] };

  const { gone, added } = unmatched(upgrade, table, classes);
  const losses = gone.map(
    (it) =>
      `The table ${table} no longer has the class ${it}, so no row may have that t_type any more.${renameHint(it, added)}`,
  );
  const types = oldTypes(installed, table);
  const pairs = [...classes].filter(([from, to]) => from !== to && types.includes(from) && !gone.includes(from));
  if (pairs.length === 0) return { losses };
  const oldChecks = installed.typeChecks.filter((it) => it.table === table);
  const newChecks = successor.checks.filter(({ condition }) => /\bt_type\b/i.test(condition));
  return {
    losses,
    before: retype(old, oldChecks, pairs),
    beforeRollback: retype(
      next,
      newChecks,
      pairs.map(([from, to]) => [to, from]),
    ),
  };
}

/** The checks would refuse the other version's names. The change of the tables that follows adds that version's checks. */
function retype(table: string, checks: readonly { name: string }[], pairs: readonly [string, string][]): string[] {
  const cases = pairs.map(([from, to]) => `\n  WHEN ${text(from)} THEN ${text(to)}`).join("");
  return [
    ...checks.map(({ name }) => `ALTER TABLE ${table} DROP CONSTRAINT IF EXISTS ${quoteName(name)}`),
    `UPDATE ${table} SET t_type = CASE t_type${cases} END\nWHERE t_type IN (${pairs.map(([from]) => text(from)).join(", ")})`,
  ];
}

/** Finds the classes that leave a table, and those that are new in it. */
function unmatched(upgrade: Upgrade, table: string, classes: ClassNames): { gone: string[]; added: string[] } {
  const { installed, wanted } = upgrade;
  const successor = successorOf(upgrade, table);
  if (!successor?.columns.some(({ name }) => name === "t_type")) return { gone: [], added: [] };
  const next = typesIn((name) => wantedRows(wanted, name), successor.name);
  const taken = new Set(classes.values());
  return {
    gone: oldTypes(installed, table).filter((it) => !next.includes(classes.get(it) ?? "")),
    added: next.filter((it) => !taken.has(it)),
  };
}

function oldTypes({ tables, rows }: Installed, table: string): string[] {
  return tables.get(table)?.includes("t_type") ? typesIn((name) => rows.get(name) ?? [], table) : [];
}

/** Lists the values of a table's t_type. Without createMetaInfo nothing records them, so all subclasses count. */
function typesIn(rowsOf: (table: string) => readonly Row[], table: string): string[] {
  const recorded = rowsOf("t_ili2db_column_prop").find(
    (it) => it.tablename === table && it.tag === "ch.ehi.ili2db.types",
  );
  if (recorded) return String(recorded.setting).match(/\w+/g) ?? [];
  const sqlNames = new Map(rowsOf("t_ili2db_classname").map((row) => [row.iliname, lower(row.sqlname)]));
  const subclassesOf = (name: string): string[] =>
    rowsOf("t_ili2db_inheritance").flatMap(
      ({ thisclass, baseclass }) => (sqlNames.get(baseclass) === name && sqlNames.get(thisclass)) || [],
    );
  const family = (name: string): string[] => [name, ...subclassesOf(name).flatMap(family)];
  return family(table);
}
