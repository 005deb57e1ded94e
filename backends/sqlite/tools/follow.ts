import type { Backend } from "../../../src/engine/backend.js";
import type { SchemaFollower } from "../../../src/engine/schema-follower.js";
import type { SchemaObject } from "../../../src/engine/schema-object.js";
import { readTables, type Table } from "./catalogue.js";
import { codeObjects, tableObjects } from "./snapshot.js";
import { folded } from "./spelling.js";

/**
 * SQLite builds its whole schema from the texts in sqlite_master, and rewrites them when something is renamed. So a table
 * whose texts are the same is the same. This query gives a line for each text. Only tables and indexes have a root page.
 */
const TEXTS = `
  SELECT group_concat(json_array(tbl_name, sql), char(10)) AS lines, min(rootpage) = 0 AS has_code
  FROM main.sqlite_master WHERE sql IS NOT NULL`;

/** Follows a schema in one part for each table with its indexes, and one for all views, triggers and virtual tables. */
export async function followSchema(backend: Backend): Promise<SchemaFollower> {
  const tables = new Map<string, Table>();
  let lines: string[] = [];
  return {
    async changes() {
      const [texts] = (await backend.query(TEXTS)).rows;
      const now = texts?.lines ? String(texts.lines).split("\n") : [];
      const changed = new Set(notInBoth(lines, now).map((line) => folded(JSON.parse(line)[0])));
      lines = now;
      const parts = new Map<string, SchemaObject[]>();
      if (changed.size === 0) return parts;

      for (const name of changed) tables.delete(name);
      for (const [name, table] of await readTables(backend, [...changed])) tables.set(name, table);
      // A foreign key that names no columns is described by the primary key of its parent.
      const children = [...tables.values()]
        .filter(({ references }) =>
          references.some(({ parent, targets }) => !targets && changed.has(folded(String(parent)))),
        )
        .map(({ name }) => folded(name));
      for (const name of [...changed, ...children]) {
        const table = tables.get(name);
        parts.set(`table ${name}`, table ? tableObjects(table, tables) : []);
      }
      return parts.set("code", texts?.has_code ? await codeObjects(backend, tables) : []);
    },
  };
}

/** Returns the lines that only one of two lists has. Most changes leave the start of the list as it was. */
function notInBoth(before: readonly string[], after: readonly string[]): string[] {
  let start = 0;
  while (start < before.length && before[start] === after[start]) start++;
  const [old, fresh] = [new Set(before.slice(start)), new Set(after.slice(start))];
  return [...old, ...fresh].filter((line) => !old.has(line) || !fresh.has(line));
}
