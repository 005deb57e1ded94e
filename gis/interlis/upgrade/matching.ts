import type { Row } from "../../../src/index.js";
import type { Ili2pgSchema } from "../ili2pg/schema.js";
import type { Installed } from "./installed.js";
import type { ModelNames, Rename } from "./versions.js";

/** Returns the rows that a table of the new schema has from the start. */
export function wantedRows({ tables }: Ili2pgSchema, table: string): Row[] {
  return tables.find(({ name }) => name === table)?.contents?.rows ?? [];
}

/** Returns a model's name without the date or number of its version. */
export function modelStem(name: string): string {
  return name.replace(/(_?V?\d+)+$/i, "");
}

/** Pairs the models of two versions. A new version usually has the old name with another date or number at its end. */
export function matchModels(installed: Installed, wanted: Ili2pgSchema): ModelNames {
  const modelsIn = (rows: readonly Row[] = []): string[] => [
    ...new Set(rows.map((row) => String(row.iliname).split(".")[0] ?? "")),
  ];
  const [old, next] = [
    modelsIn(installed.rows.get("t_ili2db_classname")),
    modelsIn(wantedRows(wanted, "t_ili2db_classname")),
  ];
  const names: ModelNames = new Map();
  // Two models that are the only ones left over are paired too, whatever they are called.
  for (const stemOf of [modelStem, () => ""]) {
    const gone = old.filter((name) => !next.includes(name) && !names.has(name));
    const added = next.filter((name) => !old.includes(name) && ![...names.values()].includes(name));
    for (const name of gone) {
      const [rivals, twins] = [gone, added].map((list) => list.filter((other) => stemOf(other) === stemOf(name)));
      if (rivals?.length === 1 && twins?.length === 1 && twins[0]) names.set(name, twins[0]);
    }
  }
  return names;
}

/** Returns the qualified name of an element as the new version has it. */
export function inNewVersion(names: ModelNames, qualifiedName: unknown): string {
  return String(qualifiedName).replace(/^\w+/, (model) => names.get(model) ?? model);
}

/** Finds the classes and enumerations that both versions have, and gives each one's new name in SQL by its old one. */
export function matchSqlNames(installed: Installed, wanted: Ili2pgSchema, names: ModelNames): Map<string, string> {
  const next = new Map(wantedRows(wanted, "t_ili2db_classname").map((row) => [row.iliname, lower(row.sqlname)]));
  return new Map(
    (installed.rows.get("t_ili2db_classname") ?? []).flatMap(({ iliname, sqlname }) => {
      const twin = next.get(inNewVersion(names, iliname));
      return twin === undefined ? [] : [[lower(sqlname), twin]];
    }),
  );
}

export function lower(name: unknown): string {
  return String(name).toLowerCase();
}

/**
 * Finds the tables and columns that stand for the same element as before under another name. ili2pg's names depend on
 * clashes with other names, and may hold the model's name, so a new version can change them for no reason of their own.
 */
export function impliedRenames(installed: Installed, wanted: Ili2pgSchema, names: ModelNames): Rename[] {
  const columnsOf = (table: string): string[] | undefined =>
    wanted.tables.find(({ name }) => name === table)?.columns.map(({ name }) => name);
  const { schema } = installed;
  const tableNames = matchSqlNames(installed, wanted, names);
  const renames: Rename[] = [...tableNames].flatMap(([name, to]) =>
    name !== to && installed.tables.has(name) && columnsOf(to) ? { table: { schema, name }, to } : [],
  );
  const taken = new Set(renames.map(({ to }) => to));

  const now = (table: unknown): string => tableNames.get(lower(table)) ?? lower(table);
  const newColumns = groupBy(
    wantedRows(wanted, "t_ili2db_attrname"),
    (row) => `${row.iliname} ${lower(row.colowner)} ${lower(row.target)}`,
  );
  const oldColumns = groupBy(
    installed.rows.get("t_ili2db_attrname") ?? [],
    (row) => `${inNewVersion(names, row.iliname)} ${now(row.colowner)} ${now(row.target)}`,
  );
  for (const [key, [row, second]] of oldColumns) {
    const [twin, secondTwin] = newColumns.get(key) ?? [];
    if (!row || !twin || second || secondTwin) continue;
    const [table, old, next] = [lower(row.colowner), lower(row.sqlname), lower(twin.sqlname)];
    if (taken.has(table) && !tableNames.has(table)) continue;
    const [before = [], after = []] = [installed.tables.get(table), columnsOf(now(table))];
    // A multilingual text has a column for each language, and any attribute may have one for its display text.
    for (const column of next === old ? [] : before.filter((it) => it === old || PARTS.test(it.replace(old, "")))) {
      const renamed = next + column.slice(old.length);
      if (column.startsWith(old) && after.includes(renamed))
        renames.push({ table: { schema, name: table }, column, to: renamed });
    }
  }
  return renames;
}

const PARTS = /^_(de|fr|rm|it|en|lang|txt)$/;

function groupBy(rows: readonly Row[], keyOf: (row: Row) => string): Map<string, Row[]> {
  const groups = new Map<string, Row[]>();
  for (const row of rows) groups.set(keyOf(row), [...(groups.get(keyOf(row)) ?? []), row]);
  return groups;
}
