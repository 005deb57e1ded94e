import { when, words } from "../../snapshot/reader.js";
import type { Settings } from "../model.js";
import { literal, phrase } from "../sql.js";
import {
  basics,
  clauses,
  functionClauses,
  inSchemas,
  type NamedCatalogue,
  nameIn,
  type Reader,
  reader,
  simple,
} from "./catalogue.js";

const SCHEMAS: Reader = reader({
  kind: "schemas",
  catalogue: "pg_namespace",
  from: "nsp o",
  owner: "nspowner",
  acl: ["nspacl", "n", "SCHEMA"],
  select: { name: "quote_ident(nspname)", schema: "nspname" },
  parts: ({ name }) => [{ ...basics("SCHEMA", name, "schema", `CREATE SCHEMA ${name}`), kind: "schema" }],
});

interface ExtensionRow {
  /** The schema's name in SQL, or null if that is the first schema of the search path. */
  place: string | null;
  quotedSchema: string;
  version: string;
  usualVersion: string | null;
  relocatable: boolean;
  holdsRows: boolean;
  comment: string | null;
  usualComment: string | null;
}

const EXTENSIONS: Reader = reader<ExtensionRow>({
  kind: "extensions",
  catalogue: "pg_extension",
  from: `pg_extension o JOIN pg_namespace n ON n.oid = extnamespace LEFT JOIN pg_available_extensions() e ON e.name = extname`,
  where: "extname <> 'plpgsql'",
  select: {
    name: "quote_ident(extname)",
    schema: "nspname",
    place: "quote_ident(nullif(nspname, current_schema()))",
    quotedSchema: "quote_ident(nspname)",
    version: "extversion",
    usualVersion: "default_version",
    relocatable: "extrelocatable",
    holdsRows: "extconfig IS NOT NULL",
    comment: "obj_description(o.oid, 'pg_extension')",
    usualComment: "e.comment",
  },
  parts({ name, place, quotedSchema, version, usualVersion, relocatable, holdsRows, comment, usualComment }) {
    const pinned = version !== usualVersion && `VERSION ${literal(version)}`;
    const create = phrase("CREATE EXTENSION IF NOT EXISTS", name, place && `SCHEMA ${place}`, pinned);
    const commentOn = (text: string | null): string =>
      `COMMENT ON EXTENSION ${name} IS ${text ? literal(text) : "NULL"}`;
    const settings: Settings = {
      version: { set: `ALTER EXTENSION ${name} UPDATE TO ${literal(version)}`, inline: true },
      schema: { set: `ALTER EXTENSION ${name} SET SCHEMA ${quotedSchema}`, inline: true },
      ...(comment === usualComment ? {} : { comment: { set: commentOn(comment), reset: commentOn(usualComment) } }),
    };
    const definition = relocatable ? "" : quotedSchema;
    const loss = holdsRows ? `The extension ${name} is dropped, and the rows of its tables with it.` : undefined;
    return [{ ...basics("EXTENSION", name, "extension", create), kind: "extension", definition, settings, loss }];
  },
});

/** Returns the reader of a sort of object whose whole CREATE statement the server puts together. */
function statements(
  sort: string,
  rank: Parameters<typeof simple>[2],
  source: Omit<Reader, "select" | "parts">,
  select: { name: string; create: string; schema?: string },
): Reader {
  return reader<{ create: string }>({
    ...source,
    select,
    parts: ({ name, create }) => [simple(sort, name, rank, create)],
  });
}

function textSearch(sort: string, catalogue: NamedCatalogue, prefix: string, listed: string[], owner?: string): Reader {
  const name = nameIn(catalogue, "o.oid");
  const create = `format('CREATE TEXT SEARCH ${sort} %s (%s)', ${name}, array_to_string(${clauses(...listed)}, ', '))`;
  const source = { kind: "text-search", ...inSchemas(catalogue, prefix), owner } as const;
  return statements(`TEXT SEARCH ${sort}`, "text search", source, { name, schema: "nspname", create });
}

const CONFIGURATIONS: Reader = reader<{ parser: string; mappings: [token: string, dictionaries: string][] | null }>({
  kind: "text-search",
  ...inSchemas("pg_ts_config", "cfg"),
  owner: "cfgowner",
  select: {
    name: nameIn("pg_ts_config", "o.oid"),
    schema: "nspname",
    parser: nameIn("pg_ts_parser", "cfgparser"),
    mappings: `(SELECT json_agg(json_build_array(quote_ident(alias), dictionaries) ORDER BY tokid) FROM ts_token_type(cfgparser) JOIN (
        SELECT maptokentype, string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno) AS dictionaries
        FROM pg_ts_config_map WHERE mapcfg = o.oid GROUP BY maptokentype
      ) mappings ON maptokentype = tokid)`,
  },
  parts({ name, parser, mappings }) {
    const sort = "TEXT SEARCH CONFIGURATION";
    const part = simple(sort, name, "text search", `CREATE ${sort} ${name} (PARSER = ${parser})`);
    for (const [token, dictionaries] of mappings ?? []) {
      const mapping = (verb: string): string => `ALTER ${part.id} ${verb} MAPPING FOR ${token}`;
      const [set, change] = [`${mapping("ADD")} WITH ${dictionaries}`, `${mapping("ALTER")} WITH ${dictionaries}`];
      part.settings[`mapping ${token}`] = { set, change, reset: mapping("DROP") };
    }
    return [part];
  },
});

function inDatabase(kind: Reader["kind"], catalogue: string): Omit<Reader, "select" | "parts"> {
  return { kind, catalogue, from: `${catalogue} o` };
}

const TRANSFORM =
  "format('FOR %s LANGUAGE %I', trftype::regtype, (SELECT lanname FROM pg_language WHERE oid = trflang))";

export const OTHERS: Reader[] = [
  SCHEMAS,
  EXTENSIONS,
  CONFIGURATIONS,
  textSearch("PARSER", "pg_ts_parser", "prs", [
    ...functionClauses({ START: "prsstart", GETTOKEN: "prstoken", END: "prsend" }),
    ...functionClauses({ LEXTYPES: "prslextype", HEADLINE: "prsheadline" }),
  ]),
  textSearch("TEMPLATE", "pg_ts_template", "tmpl", functionClauses({ INIT: "tmplinit", LEXIZE: "tmpllexize" })),
  textSearch(
    "DICTIONARY",
    "pg_ts_dict",
    "dict",
    [`'TEMPLATE = ' || ${nameIn("pg_ts_template", "dicttemplate")}`, "dictinitoption"],
    "dictowner",
  ),
  statements(
    "CONVERSION",
    "collation",
    { kind: "conversions", ...inSchemas("pg_conversion", "con"), owner: "conowner" },
    {
      name: nameIn("pg_conversion", "o.oid"),
      schema: "nspname",
      create: `format('CREATE %sCONVERSION %s FOR %L TO %L FROM %s', ${when("condefault", "DEFAULT ")}, ${nameIn("pg_conversion", "o.oid")},
        pg_encoding_to_char(conforencoding), pg_encoding_to_char(contoencoding), ${nameIn("pg_proc", "conproc")})`,
    },
  ),
  statements(
    "LANGUAGE",
    "language",
    { ...inDatabase("languages", "pg_language"), owner: "lanowner", acl: ["lanacl", "l", "LANGUAGE"] },
    {
      name: "quote_ident(lanname)",
      create: words(
        "'CREATE'",
        when("lanpltrusted", "TRUSTED"),
        "'LANGUAGE', quote_ident(lanname)",
        `'HANDLER ' || ${nameIn("pg_proc", "lanplcallfoid")}`,
        `'INLINE ' || ${nameIn("pg_proc", "laninline")}`,
        `'VALIDATOR ' || ${nameIn("pg_proc", "lanvalidator")}`,
      ),
    },
  ),
  statements("TRANSFORM", "language", inDatabase("languages", "pg_transform"), {
    name: TRANSFORM,
    create: `format('CREATE TRANSFORM %s (%s)', ${TRANSFORM}, concat_ws(', ',
      'FROM SQL WITH FUNCTION ' || nullif(trffromsql::oid, 0)::regprocedure, 'TO SQL WITH FUNCTION ' || nullif(trftosql::oid, 0)::regprocedure))`,
  }),
  statements("ACCESS METHOD", "language", inDatabase("access-methods", "pg_am"), {
    name: "quote_ident(amname)",
    create: `format('CREATE ACCESS METHOD %I TYPE %s HANDLER %s', amname,
      CASE amtype WHEN 'i' THEN 'INDEX' ELSE 'TABLE' END, ${nameIn("pg_proc", "amhandler")})`,
  }),
];
