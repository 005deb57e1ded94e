import { isOwnTable } from "../engine/own-tables.js";
import { recogniseTable } from "../sources/formats/tool-tables.js";

interface Described {
  kind: string;
  name: string;
  schema?: string;
  table?: string;
  column?: string;
}

/** Leaves out of a snapshot whatever belongs to a tool's table, and a tool's schema that holds nothing else. */
export function withoutToolTables<T extends Described>(objects: readonly T[]): T[] {
  const keyOf = ({ schema, table: name }: Described): string => JSON.stringify([schema, name]);
  const tables = new Map<string, { object: T; columns: string[] }>();
  for (const object of objects) {
    if (object.kind !== "columns" || object.column === undefined) continue;
    const entry = tables.get(keyOf(object)) ?? { object, columns: [] };
    entry.columns.push(object.column);
    tables.set(keyOf(object), entry);
  }
  const hidden = new Set<string>();
  const homes = new Set<string | undefined>();
  for (const [key, { object, columns }] of tables) {
    const known = recogniseTable(object.table ?? "", columns, object.schema);
    if (!known || known.uncertain) continue;
    hidden.add(key);
    if (known.schema && known.schema === object.schema) homes.add(known.schema);
  }
  const kept = objects.filter((object) => !isOwnTable(object.table ?? "") && !hidden.has(keyOf(object)));
  const isAboutSchema = ({ kind, name }: Described): boolean => kind === "schemas" || name.startsWith("schemas ");
  for (const object of kept) if (!isAboutSchema(object)) homes.delete(object.schema);
  return kept.filter(({ schema }) => !homes.has(schema));
}
