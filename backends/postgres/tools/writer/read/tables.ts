import type { Attribute, Link, Settings, Table, View } from "../model.js";
import { phrase } from "../sql.js";
import { basics, type Reader, reader } from "./catalogue.js";
import {
  either,
  type ForeignOption,
  foreignOptions,
  foreignSettings,
  optionsClause,
  settingIf,
  storageOptions,
  storageSettings,
  tablespaceSetting,
} from "./settings.js";

export const RELATION = { name: "o.oid::regclass::text", schema: "nspname", table: "o.relname" };
const OWNED = { catalogue: "pg_class", owner: "o.relowner", acl: ["o.relacl", "r", "TABLE"] } satisfies Partial<Reader>;

export const TABLESPACE = "(SELECT quote_ident(spcname) FROM pg_tablespace WHERE oid = o.reltablespace)";
export const COLLATION = "nullif(nullif(attcollation, t.typcollation), 0)::regcollation::text";

interface Stored {
  method: string | null;
  options: string[];
  tablespace: string | null;
}

const STORED: Record<keyof Stored, string> = {
  method: "(SELECT quote_ident(amname) FROM pg_am WHERE oid = o.relam AND amname <> 'heap')",
  options:
    "o.reloptions || ARRAY(SELECT 'toast.' || unnest(t.reloptions) FROM pg_class t WHERE t.oid = o.reltoastrelid)",
  tablespace: TABLESPACE,
};

function storageClauses({ method, options, tablespace }: Stored): string[] {
  const listed = storageOptions(options).join(", ");
  return [method && `USING ${method}`, listed && `WITH (${listed})`, tablespace && `TABLESPACE ${tablespace}`].flatMap(
    (clause) => clause || [],
  );
}

function storedSettings(alter: string, { method, options, tablespace }: Stored): Settings {
  const [set, reset] = [`${alter} SET ACCESS METHOD ${method}`, `${alter} SET ACCESS METHOD heap`];
  return {
    ...(method ? { method: { set, reset, inline: true, rewrites: true } } : {}),
    ...storageSettings(alter, options, true),
    ...tablespaceSetting(alter, tablespace, true),
  };
}

/** Returns SQL for the columns of a view or the attributes of a type, as JSON for `Attribute[]`. */
export function attributesOf(relation: string): string {
  return `(SELECT coalesce(json_agg(json_build_object('name', quote_ident(attname),
      'type', concat_ws(' COLLATE ', format_type(atttypid, atttypmod), ${COLLATION})) ORDER BY attnum), '[]')
    FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = ${relation} AND attnum > 0 AND NOT attisdropped)`;
}

interface TableRow extends Stored {
  sort: string;
  unlogged: boolean;
  ofType: string | null;
  parents: string[];
  bound: string | null;
  partitionKey: string | null;
  server: string | null;
  foreignOptions: ForeignOption[];
  rowSecurity: boolean;
  forced: boolean;
  identity: string | null;
}

export const TABLES: Reader = reader<TableRow>({
  kind: "tables",
  ...OWNED,
  from: "rel o LEFT JOIN pg_foreign_table ON ftrelid = o.oid",
  where: "relkind IN ('r', 'p', 'f')",
  select: {
    ...RELATION,
    ...STORED,
    sort: "relkind",
    unlogged: "relpersistence = 'u'",
    ofType: "nullif(reloftype, 0)::regtype::text",
    parents: "ARRAY(SELECT inhparent::regclass::text FROM pg_inherits WHERE inhrelid = o.oid ORDER BY inhseqno)",
    bound: "pg_get_expr(relpartbound, o.oid)",
    partitionKey: "pg_get_partkeydef(o.oid)",
    server: "(SELECT quote_ident(srvname) FROM pg_foreign_server WHERE oid = ftserver)",
    foreignOptions: foreignOptions("ftoptions"),
    rowSecurity: "relrowsecurity",
    forced: "relforcerowsecurity",
    identity: "CASE WHEN relkind <> 'f' THEN CASE relreplident WHEN 'f' THEN 'FULL' WHEN 'n' THEN 'NOTHING' END END",
  },
  parts(row) {
    const { name, ofType, partitionKey, server } = row;
    const sort = server ? "FOREIGN TABLE" : "TABLE";
    const alter = `ALTER ${sort} ${name}`;
    const loss = `The table ${name} becomes unlogged, so a crash empties it, and no standby has its rows.`;
    const logging = { set: `${alter} SET UNLOGGED`, reset: `${alter} SET LOGGED`, inline: true, rewrites: true, loss };
    const table: Table = {
      ...basics(sort, name, "table", phrase("CREATE", row.unlogged && "UNLOGGED", sort, name)),
      kind: "table",
      definition: phrase(partitionKey, server),
      relation: name,
      claims: [`class ${name}`, `type ${name}`],
      table: { schema: String(row.schema), name: String(row.table) },
      foreign: server !== null,
      partitioned: partitionKey !== null,
      ofType,
      tail: [
        ...(partitionKey ? [`PARTITION BY ${partitionKey}`] : []),
        ...(server ? [phrase("SERVER", server, optionsClause(row.foreignOptions))] : storageClauses(row)),
      ],
      settings: {
        ...(row.unlogged ? { logging } : {}),
        ...storedSettings(alter, row),
        ...foreignSettings(alter, row.foreignOptions),
        ...settingIf(row.rowSecurity, "security", ...either(alter, "ENABLE", "DISABLE", "ROW LEVEL SECURITY")),
        ...settingIf(row.forced, "forced", ...either(alter, "FORCE", "NO FORCE", "ROW LEVEL SECURITY")),
        ...settingIf(row.identity, "replica", ...either(`${alter} REPLICA IDENTITY`, String(row.identity), "DEFAULT")),
      },
    };
    return row.parents.length > 0 ? [table, linkOf(table, row)] : [table];
  },
});

function linkOf({ id, name }: Table, { parents, bound }: TableRow): Link {
  const each = (verb: string): string => `ALTER TABLE ${name} ${parents.map((it) => `${verb} ${it}`).join(", ")}`;
  const create = bound ? `ALTER TABLE ${parents[0]} ATTACH PARTITION ${name} ${bound}` : each("INHERIT");
  return {
    ...basics("PARENT OF", name, "table", create),
    kind: "link",
    drop: bound ? `ALTER TABLE ${parents[0]} DETACH PARTITION ${name}` : each("NO INHERIT"),
    holder: id,
    relation: name,
    needs: [id, ...parents.flatMap((parent) => [`TABLE ${parent}`, `FOREIGN TABLE ${parent}`])],
    parents,
    bound,
    blocks: bound ? "PostgreSQL scans a table that becomes a partition" : undefined,
  };
}

export const VIEWS: Reader = reader<Stored & { materialized: boolean; query: string; attributes: Attribute[] }>({
  kind: "views",
  ...OWNED,
  from: "rel o",
  where: "relkind IN ('v', 'm')",
  select: {
    ...RELATION,
    ...STORED,
    materialized: "relkind = 'm'",
    query: "rtrim(pg_get_viewdef(o.oid), ';')",
    attributes: attributesOf("o.oid"),
  },
  parts(row): View[] {
    const { name, materialized, query, attributes } = row;
    const sort = materialized ? "MATERIALIZED VIEW" : "VIEW";
    const view = basics(sort, name, "view", phrase("CREATE", sort, name, ...storageClauses(row), `AS\n${query}`));
    const stored = materialized ? { definition: query, settings: storedSettings(`ALTER ${view.id}`, row) } : {};
    const claims = [`class ${name}`, `type ${name}`];
    return [{ ...view, ...stored, kind: "view", relation: name, claims, materialized, attributes }];
  },
});
