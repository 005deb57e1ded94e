import { MigrateError } from "../../../src/errors.js";
import { printable } from "../../../src/text/phrases.js";
import { firstFree, shorten } from "./names.js";
import type { Ili2pgOptions } from "./options.js";
import type { Column, Table } from "./schema.js";

/** A column with the key, check and index that belong to it. Those get their names when all tables are known. */
export interface DraftColumn extends Pick<Column, "name" | "type">, Partial<Omit<Column, "name" | "type">> {
  references?: string | undefined;
  check?: string | undefined;
  indexed?: boolean | undefined;
}

export interface Draft extends Pick<Table, "name" | "kind">, Partial<Pick<Table, "element" | "comment" | "contents">> {
  columns: DraftColumn[];
  primaryKey?: string[];
  /** The columns of each unique index. */
  unique?: string[][];
  /** The conditions of the checks that already have a name. */
  checks?: Map<string, string>;
}

export const SEQUENCE_KEY: DraftColumn = { name: "t_id", type: "bigint", notNull: true, default: "sequence" };

/** Returns a column that points at a table, with a key and an index if the options ask for them. */
export function pointer(options: Ili2pgOptions, name: string, table: string): DraftColumn {
  return { name, type: "bigint", references: options.createFk ? table : undefined, indexed: options.createFkIdx };
}

/** PostgreSQL cuts a longer name, which ili2pg gets when it adds a suffix to a long one. */
const cut = (name: string) => name.slice(0, 63);

const SYSTEM_COLUMNS = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

/** Names the tables' keys, checks and indexes. Throws if PostgreSQL would refuse a table. */
export function finish(drafts: Draft[], options: Ili2pgOptions): Table[] {
  const tables = new Set(drafts.map(({ name }) => name));
  const taken = new Set(tables);
  return drafts.map((draft) => {
    verify(draft, tables);
    function nameFor(suffix: string, ...columns: string[]): string {
      const room = Math.floor((options.maxNameLength - suffix.length - 2) / (columns.length + 1)) - 1;
      const name = firstFree([...[draft.name, ...columns].map((part) => shorten(part, room)), suffix].join("_"), taken);
      taken.add(name);
      return name;
    }
    const { columns } = draft;
    const geometries = columns.filter(({ type }) => type.startsWith("geometry")).map(({ name }) => name);
    const indexed = columns.filter(
      ({ name, indexed }) => indexed || (options.createGeomIdx && geometries.includes(name)),
    );
    return {
      name: draft.name,
      kind: draft.kind,
      element: draft.element,
      comment: draft.comment || undefined,
      columns: columns.map((column) => ({
        name: cut(column.name),
        type: column.type,
        notNull: column.notNull ?? false,
        default: column.default,
        comment: column.comment || undefined,
        origin: column.origin,
      })),
      primaryKey: draft.primaryKey ?? [],
      foreignKeys: columns.flatMap(({ name, references }) =>
        references ? [{ name: nameFor("fkey", name), column: cut(name), table: references }] : [],
      ),
      checks: [
        ...columns.flatMap(({ name, check }) => (check ? [{ name: nameFor("check", name), condition: check }] : [])),
        ...[...(draft.checks ?? [])].map(([name, condition]) => ({ name: cut(name), condition })),
      ],
      indexes: [
        ...indexed.map(({ name }) => ({
          name: nameFor("idx", name),
          kind: geometries.includes(name) ? ("gist" as const) : ("plain" as const),
          keys: [cut(name)],
        })),
        ...(draft.unique ?? []).map((keys) => ({
          name: nameFor("key", ...keys),
          kind: "unique" as const,
          keys: keys.map((key) => (geometries.includes(key) ? `ST_AsBinary(${key})` : key)),
        })),
      ],
      contents: draft.contents,
    };
  });
}

function verify({ name: table, element, columns, contents }: Draft, tables: Set<string>): void {
  const fail = (problem: string) => {
    const subject = `The table ${table}${element ? `, for ${element.model}.${element.path},` : ""}`;
    return new MigrateError("UNSUPPORTED", `${subject} ${problem}. ili2pg cannot create that table either.`);
  };
  const seen = new Set<string>();
  for (const { name, type, references } of columns) {
    const room = Number(/^varchar\((\d+)\)$/.exec(type)?.[1] ?? Number.POSITIVE_INFINITY);
    const texts = contents?.rows.map((row) => String(row[name] ?? "")) ?? [];
    const long = texts.find((text) => text.length > room && [...text].length > room);
    if (long)
      throw fail(`has room for ${room} characters in ${name}, and "${printable(long.slice(0, 40))}…" is longer`);
    if (seen.has(cut(name))) throw fail(`would have two columns named ${cut(name)}`);
    if (SYSTEM_COLUMNS.includes(name)) throw fail(`would have a column named ${name}, which PostgreSQL reserves`);
    if (references && !tables.has(references)) throw fail(`would point at ${references}, which gets no table`);
    seen.add(cut(name));
  }
}
