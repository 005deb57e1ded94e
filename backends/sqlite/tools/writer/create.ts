import { folded } from "../spelling.js";
import { bodyText } from "./layout.js";
import type { Model, Table } from "./model.js";
import { sqlName } from "./names.js";

export function createTable({ name: ownName, module, body }: Table, name: string = ownName): string {
  return module
    ? `CREATE VIRTUAL TABLE ${sqlName(name)} ${module.clause}`
    : `CREATE TABLE ${sqlName(name)} ${bodyText(body)}`;
}

/** SQLite looks up the names in a foreign key, a view or a trigger's body only when it uses them, so the order of names works. */
export function create({ tables, dependents }: Model): string[] {
  const indexes = dependents.filter(({ type }) => type === "index");
  const indexesOf = ({ name }: Table): string[] =>
    indexes.filter(({ table }) => folded(table) === folded(name)).map(({ sql }) => sql);
  return [
    ...tables.flatMap((table) => [createTable(table), ...indexesOf(table)]),
    ...dependents.filter(({ type }) => type !== "index").map(({ sql }) => sql),
  ];
}
