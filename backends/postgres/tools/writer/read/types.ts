import { when, words } from "../../snapshot/reader.js";
import type { Attribute, Common, Simple } from "../model.js";
import { block, inSingleBrackets, literal, phrase, splitName } from "../sql.js";
import { basics, clauses, functionClauses, inSchemas, nameIn, type Reader, reader, simple } from "./catalogue.js";
import { STORAGE_NAME } from "./columns.js";
import { either, settingIf } from "./settings.js";
import { attributesOf } from "./tables.js";

const TYPE = {
  kind: "types",
  ...inSchemas("pg_type", "typ"),
  owner: "typowner",
  acl: ["typacl", "T", "TYPE"],
} satisfies Partial<Reader>;
const NAMED = { name: "format_type(o.oid, NULL)", schema: "nspname" };

/** Every sort of type has the id `TYPE name`, so that an enum which becomes a domain is one object that is replaced. */
function typeNamed(name: string, create: string): Common {
  const naming = { own: splitName(name)[1], rename: (to: string) => `ALTER TYPE ${name} RENAME TO ${to}` };
  return { ...basics("TYPE", name, "type", create), claims: [`type ${name}`], naming };
}

const ENUMS: Reader = reader<{ labels: string[] }>({
  ...TYPE,
  kind: "enums",
  where: "typtype = 'e'",
  select: { ...NAMED, labels: "ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = o.oid ORDER BY enumsortorder)" },
  parts: ({ name, labels }) => [
    { ...typeNamed(name, `CREATE TYPE ${name} AS ENUM ${block(labels.map(literal))}`), kind: "enum", labels },
  ],
});

const COMPOSITES: Reader = reader<{ attributes: Attribute[] }>({
  ...TYPE,
  from: `${TYPE.from} JOIN pg_class c ON c.oid = typrelid AND relkind = 'c'`,
  select: { ...NAMED, attributes: attributesOf("c.oid") },
  parts({ name, attributes }) {
    const create = `CREATE TYPE ${name} AS ${block(attributes.map((it) => `${it.name} ${it.type}`))}`;
    return [{ ...typeNamed(name, create), kind: "composite", attributes, claims: [`type ${name}`, `class ${name}`] }];
  },
});

/** From version 17 on, a domain's NOT NULL is a constraint too. One with a name that the server made up is no part. */
const NAMED_NOT_NULL = "contype = 'n' AND conname !~ '_not_null[0-9]*$'";

const DOMAINS: Reader = reader<{ base: string; notNull: boolean; fallback: string | null }>({
  ...TYPE,
  where: "typtype = 'd'",
  select: {
    ...NAMED,
    base: `concat_ws(' COLLATE ', format_type(typbasetype, typtypmod),
      (SELECT nullif(o.typcollation, b.typcollation)::regcollation::text FROM pg_type b WHERE b.oid = o.typbasetype))`,
    notNull: `typnotnull AND NOT EXISTS (SELECT FROM pg_constraint WHERE contypid = o.oid AND ${NAMED_NOT_NULL})`,
    fallback: "pg_get_expr(typdefaultbin, 0)",
  },
  parts({ name, base, notNull, fallback }): Simple[] {
    const alter = `ALTER DOMAIN ${name}`;
    const create = phrase("CREATE DOMAIN", name, "AS", base, fallback && `DEFAULT ${fallback}`, notNull && "NOT NULL");
    const settings = {
      ...settingIf(fallback, "default", ...either(alter, `SET DEFAULT ${fallback}`, "DROP DEFAULT"), true),
      ...settingIf(notNull, "not null", ...either(alter, "SET", "DROP", "NOT NULL"), true),
    };
    return [{ ...typeNamed(name, create), kind: "domain", definition: base, drop: `DROP DOMAIN ${name}`, settings }];
  },
});

const DOMAIN_CONSTRAINTS: Reader = reader<{ domain: string; text: string }>({
  kind: "types",
  ...inSchemas("pg_constraint", "con"),
  where: `contypid <> 0 AND (contype <> 'n' OR ${NAMED_NOT_NULL})
    AND contypid NOT IN (SELECT objid FROM member WHERE classid = 'pg_type'::regclass)`,
  select: {
    name: "quote_ident(conname)",
    schema: "nspname",
    domain: "format_type(contypid, NULL)",
    text: "pg_get_constraintdef(o.oid)",
  },
  parts({ name, domain, text }) {
    const clause = `CONSTRAINT ${name} ${inSingleBrackets(text)}`;
    return [
      {
        ...simple("CONSTRAINT", `${name} ON DOMAIN ${domain}`, "type", `ALTER DOMAIN ${domain} ADD ${clause}`),
        definition: text,
        drop: `ALTER DOMAIN ${domain} DROP CONSTRAINT ${name}`,
        holder: `TYPE ${domain}`,
        clause: text.endsWith(" NOT VALID") ? undefined : clause,
        blocks: "PostgreSQL scans every table that uses the domain",
      },
    ];
  },
});

/** Returns the reader of a sort of type that is a list of clauses, and that cannot be renamed aside. */
function listedType(sort: string, where: string, listed: string, from: string = TYPE.from): Reader {
  return reader<{ clauses: string[]; defined: boolean }>({
    ...{ ...TYPE, from, where },
    select: { ...NAMED, clauses: listed, defined: "typisdefined" },
    parts({ name, clauses, defined }) {
      const create = phrase("CREATE TYPE", name, sort, defined && block(clauses));
      return [{ ...simple("TYPE", name, "type", create), claims: [`type ${name}`] }];
    },
  });
}

function ranges(version: number): Reader {
  const listed = clauses(
    "'SUBTYPE = ' || format_type(rngsubtype, NULL)",
    `(SELECT 'SUBTYPE_OPCLASS = ' || ${nameIn("pg_opclass", "rngsubopc")} FROM pg_opclass WHERE oid = rngsubopc AND NOT opcdefault)`,
    "(SELECT 'COLLATION = ' || nullif(rngcollation, s.typcollation)::regcollation FROM pg_type s WHERE s.oid = rngsubtype)",
    ...functionClauses({ CANONICAL: "rngcanonical", SUBTYPE_DIFF: "rngsubdiff" }),
    version >= 14 && "'MULTIRANGE_TYPE_NAME = ' || format_type(rngmultitypid, NULL)",
  );
  return listedType("AS RANGE", "true", listed, `${TYPE.from} JOIN pg_range ON rngtypid = o.oid`);
}

function baseTypes(version: number): Reader {
  const listed = clauses(
    ...functionClauses({ INPUT: "typinput", OUTPUT: "typoutput", RECEIVE: "typreceive", SEND: "typsend" }),
    ...functionClauses({ TYPMOD_IN: "typmodin", TYPMOD_OUT: "typmodout", ANALYZE: "typanalyze" }),
    ...(version >= 14 ? functionClauses({ SUBSCRIPT: "typsubscript" }) : []),
    "'ELEMENT = ' || nullif(typelem, 0)::regtype",
    "'INTERNALLENGTH = ' || coalesce(nullif(typlen, -1)::text, 'VARIABLE')",
    "'ALIGNMENT = ' || CASE typalign WHEN 'c' THEN 'char' WHEN 's' THEN 'int2' WHEN 'i' THEN 'int4' ELSE 'double' END",
    `'STORAGE = ' || CASE typstorage ${STORAGE_NAME} END`,
    "'CATEGORY = ' || quote_literal(typcategory::text)",
    "'DELIMITER = ' || quote_literal(typdelim::text)",
    "'DEFAULT = ' || quote_literal(typdefault)",
    when("typbyval", "PASSEDBYVALUE"),
    when("typispreferred", "PREFERRED = true"),
    when("typcollation <> 0", "COLLATABLE = true"),
  );
  // The server makes an array type for every type.
  const isArray = "EXISTS (SELECT FROM pg_type e WHERE e.oid = o.typelem AND e.typarray = o.oid)";
  return listedType("", `typtype IN ('b', 'p') AND NOT ${isArray}`, listed);
}

function collations(version: number): Reader {
  // The column of an ICU locale has had three names.
  const locale = "coalesce(to_jsonb(o) ->> 'colllocale', to_jsonb(o) ->> 'colliculocale', collcollate)";
  return reader<{ clauses: string[] }>({
    kind: "collations",
    ...inSchemas("pg_collation", "coll"),
    owner: "collowner",
    select: {
      name: nameIn("pg_collation", "o.oid"),
      schema: "nspname",
      clauses: clauses(
        "'PROVIDER = ' || CASE collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' END",
        `CASE WHEN collctype <> collcollate THEN format('LC_COLLATE = %L, LC_CTYPE = %L', collcollate, collctype)
          ELSE format('LOCALE = %L', ${locale}) END`,
        version >= 16 && "'RULES = ' || quote_literal(collicurules)",
        when("NOT collisdeterministic", "DETERMINISTIC = false"),
      ),
    },
    parts({ name, clauses }) {
      const part = basics("COLLATION", name, "collation", `CREATE COLLATION ${name} (${clauses.join(", ")})`);
      const naming = { own: splitName(name)[1], rename: (to: string) => `ALTER ${part.id} RENAME TO ${to}` };
      return [{ ...part, kind: "collation", naming }];
    },
  });
}

const CASTS: Reader = reader<{ text: string }>({
  kind: "casts",
  catalogue: "pg_cast",
  from: "pg_cast o",
  select: {
    name: "format('(%s AS %s)', format_type(castsource, NULL), format_type(casttarget, NULL))",
    text: words(
      "'WITH FUNCTION ' || nullif(castfunc, 0)::regprocedure",
      "CASE castmethod WHEN 'i' THEN 'WITH INOUT' WHEN 'b' THEN 'WITHOUT FUNCTION' END",
      "CASE castcontext WHEN 'a' THEN 'AS ASSIGNMENT' WHEN 'i' THEN 'AS IMPLICIT' END",
    ),
  },
  parts: ({ name, text }) => [simple("CAST", name, "operator", `CREATE CAST ${name} ${text}`)],
});

export function types(version: number): Reader[] {
  return [
    ENUMS,
    COMPOSITES,
    DOMAINS,
    DOMAIN_CONSTRAINTS,
    ranges(version),
    baseTypes(version),
    collations(version),
    CASTS,
  ];
}
