import type { Backend } from "../../../src/engine/backend.js";
import {
  type Kind,
  type SchemaObject,
  type SnapshotOptions,
  toSchemaObject,
} from "../../../src/engine/schema-object.js";
import type { Row } from "../../../src/migration.js";
import { remembered } from "../../remembered.js";
import { dialect } from "../dialect.js";
import { type ExactColumn, exactColumns, withExactColumns } from "./exact-columns.js";
import { requalified } from "./qualifiers.js";
import { definerOf, events, routines, triggers, withoutDefiner } from "./snapshot/programs.js";
import { grants, rightsOf, unlistedKinds } from "./snapshot/rights.js";
import {
  fromShown,
  nestedTokens,
  type ObjectIdentity,
  type Shown,
  showTables,
  withCommentApart,
} from "./snapshot/shown.js";
import { partsOfTable } from "./snapshot/tables.js";

/** What the server prints depends on these settings. */
const SETTINGS = {
  sql_mode: "''",
  sql_quote_show_create: "1",
  time_zone: "'+00:00'",
  sql_select_limit: "DEFAULT",
  character_set_results: "utf8mb4",
};

const STORED_CODE: readonly Kind[] = ["functions", "triggers", "events"];

/** The database that a connection is on, and the maker of its server. */
export interface Origin {
  database: string;
  isMariaDb: boolean;
}

/** Runs `work` under the settings with which the server always prints a definition the same way. */
export async function withPlainOutput<T>(backend: Backend, work: (origin: Origin) => Promise<T>): Promise<T> {
  const names = Object.keys(SETTINGS);
  const saved = names.map((name) => `@@${name} AS ${name}`);
  const [session = {}] = await select(backend, `SELECT DATABASE() AS db, VERSION() AS version, ${saved} LIMIT 1`);
  const former = (name: string): string => {
    const value = String(session[name] ?? "NULL");
    return /^(\d+|NULL)$/.test(value) ? value : `'${value}'`;
  };
  await backend.query(`SET SESSION ${Object.entries(SETTINGS).map(([name, value]) => `${name} = ${value}`)}`);
  try {
    return await work({ database: String(session.db), isMariaDb: String(session.version).includes("MariaDB") });
  } finally {
    // The connection may be the caller's, or go on to run migrations.
    await backend.query(`SET SESSION ${names.map((name) => `${name} = ${former(name)}`)}`);
  }
}

export function snapshot(backend: Backend, options: SnapshotOptions = {}): Promise<SchemaObject[]> {
  return withPlainOutput(backend, async ({ database, isMariaDb }) => {
    const objects = [
      ...(await relations(backend, isMariaDb, options)),
      ...[...(await routines(backend)), ...(await triggers(backend)), ...(await events(backend))],
      ...(await whatRightsAllow(backend, database, options)),
    ];
    return objects
      .filter(({ kind }) => options.privileges || kind !== "privileges")
      .map((object) => (STORED_CODE.includes(object.kind) ? withPlaceholder : withoutDatabase)(object, database));
  });
}

async function select(backend: Backend, query: string): Promise<Row[]> {
  return (await backend.query(query)).rows;
}

async function whatRightsAllow(
  backend: Backend,
  database: string,
  { privileges, builtByUser }: SnapshotOptions,
): Promise<SchemaObject[]> {
  if (builtByUser && !privileges) return [];
  const has = await rightsOf(backend);
  const granted = privileges && (!builtByUser || has("GRANT OPTION", database)) ? await grants(backend) : [];
  return [...granted, ...(builtByUser ? [] : unlistedKinds(has, database))];
}

/** Tables, views and MariaDB's sequences. */
async function relations(
  backend: Backend,
  isMariaDb: boolean,
  { builtByUser }: SnapshotOptions,
): Promise<SchemaObject[]> {
  const listed = (await select(backend, "SHOW FULL TABLES")).map((row) => {
    const [name = "", type = ""] = Object.values(row).map(String);
    return { name, type };
  });
  // The connection to a scratch database is never a caller's, whose driver might shape the rows in another way.
  const batched = builtByUser ? listed.filter(({ type }) => type === "BASE TABLE").map(({ name }) => name) : [];
  const shown = await showTables(backend, batched);
  const columns = new Map<string, Row[]>();
  for (const row of await columnsOf(backend, isMariaDb))
    columns.set(String(row.tbl), [...(columns.get(String(row.tbl)) ?? []), row]);
  // A replay takes three snapshots for each migration, and most databases need no second look at their columns.
  const mayBeMisstated = [...columns.values()].flat().some(({ type, shown }) => /^float|\?/.test(`${type} ${shown}`));
  const exact = mayBeMisstated ? await exactColumns(backend, isMariaDb) : [];
  const objects: SchemaObject[] = [];
  for (const { name, type } of listed) {
    if (type.startsWith("TEMPORARY")) continue;
    const read = type === "VIEW" ? view : type === "SEQUENCE" ? sequence : table;
    objects.push(...(await read(backend, name, columns.get(name) ?? [], exact, shown.get(name))));
  }
  return objects;
}

const knownTables = remembered<SchemaObject[]>();

function table(
  backend: Backend,
  name: string,
  columns: Row[],
  exact: ExactColumn[],
  known?: Row,
): Promise<SchemaObject[]> {
  const facts = columns.map(({ col, collation_name, srid }): [string, string[]] => [
    String(col),
    [...(collation_name ? [`COLLATE ${collation_name}`] : []), ...(srid ? [`REF_SYSTEM_ID=${srid}`] : [])],
  ]);
  function read(shown: Shown): SchemaObject[] {
    const statement = withExactColumns(
      shown.statement,
      exact.filter((it) => it.table === name),
    );
    return knownTables(`${statement} ${facts}`, () => partsOfTable(name, statement, new Map(facts)));
  }
  return fromShown(backend, ["TABLE", name], { kind: "tables", table: name, name }, read, known);
}

function view(backend: Backend, name: string, columns: Row[]): Promise<SchemaObject[]> {
  const subject: ObjectIdentity = { kind: "views", table: name, name };
  return fromShown(backend, ["VIEW", name], subject, ({ statement }) => [
    { ...subject, definition: withoutDefiner(statement) },
    definerOf(subject, /DEFINER=(.*?) SQL SECURITY/.exec(statement)?.[1]?.replaceAll("`", "")),
    ...columns.map(({ col, type }) =>
      toSchemaObject({ kind: "columns", tbl: name, col, name: `${name}.${col}`, definition: type }),
    ),
  ]);
}

function sequence(backend: Backend, name: string): Promise<SchemaObject[]> {
  const subject: ObjectIdentity = { kind: "sequences", table: name, name };
  return fromShown(backend, ["SEQUENCE", name], subject, ({ statement }) => withCommentApart(subject, statement));
}

/** MariaDB's SHOW CREATE TABLE leaves out the reference system of a spatial column, which MySQL's has. */
export async function columnsOf(backend: Backend, isMariaDb: boolean): Promise<Row[]> {
  const columns = await select(
    backend,
    `SELECT table_name AS tbl, column_name AS col, column_type AS type, collation_name AS collation_name,
       column_default AS shown
     FROM information_schema.columns WHERE table_schema = DATABASE()`,
  );
  const spatial = columns.filter(({ type }) => /^(multi)?(geometry|point|linestring|polygon)/.test(String(type)));
  if (!isMariaDb || spatial.length === 0) return columns;
  const systems = await select(
    backend,
    `SELECT g_table_name AS tbl, g_geometry_column AS col, srid AS srid
     FROM information_schema.geometry_columns WHERE f_table_schema = DATABASE()`,
  );
  for (const column of spatial)
    column.srid = systems.find(({ tbl, col }) => tbl === column.tbl && col === column.col)?.srid;
  return columns;
}

/**
 * The server writes the database's name into views and defaults. A table may have that name too, so in a view it is
 * taken out only where a database can stand: before a table's column, a function, or the name of a table or a sequence.
 * Strings and comments stay as they are.
 */
export function withoutDatabase<T extends Pick<SchemaObject, "kind" | "definition">>(object: T, database: string): T {
  const prefix = `${dialect.quoteName(database)}.`;
  if (object.kind === "comments" || !object.definition.includes(prefix)) return object;
  function strip(text: string): string {
    const qualifiers = nestedTokens(text).filter(
      ({ type, start }) =>
        type === "name" &&
        text.startsWith(prefix, start) &&
        (object.kind !== "views" ||
          /^`(?:[^`]|``)+`[.(]/.test(text.slice(start + prefix.length)) ||
          /(\b(from|join|straight_join) \(*|val\()$/.test(text.slice(Math.max(0, start - 100), start))),
    );
    return qualifiers.reduceRight((rest, { start }) => rest.slice(0, start) + rest.slice(start + prefix.length), text);
  }
  return { ...object, definition: strip(object.definition) };
}

/** The server keeps stored code as it was typed, and a restore under another name puts that name where the old one was. */
function withPlaceholder(object: SchemaObject, database: string): SchemaObject {
  const { definition, timing } = object;
  if (!definition.includes(database.replaceAll("`", "``"))) return object;
  const neutral = (text: string): string => requalified(text, "", (name) => name === database, "(this database)");
  return {
    ...object,
    definition: neutral(definition),
    asWritten: definition,
    ...(timing && { timing: { ...timing, relative: neutral(timing.relative) } }),
  };
}
