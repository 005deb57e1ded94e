import { identity, inDatabase, inSchemas, labelled, type Reader, type Server, when, words } from "./reader.js";

const TYPE = {
  ...inSchemas("pg_type", "typ"),
  name: "format_type(o.oid, NULL)",
  owner: "typowner",
  acl: ["typacl", "'T'"],
} satisfies Partial<Reader>;

const BASE_TYPE_FUNCTIONS = ["input", "output", "receive", "send", "modin", "modout", "analyze"];

export function types({ version }: Server): Reader[] {
  return [
    {
      kind: "enums",
      ...TYPE,
      where: "typtype = 'e'",
      definition: words(
        "(SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = o.oid)",
      ),
    },
    {
      kind: "types",
      ...TYPE,
      where: "typtype = 'd'",
      definition: words(
        "'DOMAIN', format_type(typbasetype, typtypmod)",
        `(SELECT ${labelled("COLLATE", "nullif(o.typcollation, b.typcollation)", "regcollation")} FROM pg_type b WHERE b.oid = o.typbasetype)`,
        when("typnotnull", "NOT NULL"),
        "'DEFAULT ' || pg_get_expr(typdefaultbin, 0)",
        // From version 17 on, NOT NULL is a constraint too. A name that the server made up for it is left out.
        `(SELECT string_agg(format('CONSTRAINT %I %s', conname, pg_get_constraintdef(c.oid)), ' ' ORDER BY conname)
          FROM pg_constraint c WHERE contypid = o.oid AND (contype <> 'n' OR conname !~ '_not_null[0-9]*$'))`,
      ),
    },
    {
      kind: "types",
      catalogue: "pg_constraint",
      from: "pg_constraint o JOIN nsp ON nsp.oid = connamespace",
      where: "contypid <> 0 AND contypid NOT IN (SELECT objid FROM member WHERE classid = 'pg_type'::regclass)",
      schema: "nspname",
      name: "format('%s.%I', format_type(contypid, NULL), conname)",
    },
    {
      kind: "types",
      ...TYPE,
      from: `${TYPE.from} JOIN pg_class c ON c.oid = typrelid AND relkind = 'c'`,
      definition: words(
        `(SELECT string_agg(${words(
          "quote_ident(attname), format_type(atttypid, atttypmod)",
          labelled("COLLATE", "nullif(attcollation, t.typcollation)", "regcollation"),
        )}, ', ' ORDER BY attnum) FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = c.oid AND NOT attisdropped)`,
      ),
    },
    {
      kind: "types",
      catalogue: "pg_class",
      from: "rel o JOIN pg_attribute ON attrelid = o.oid",
      where: "relkind = 'c' AND reltype NOT IN (SELECT objid FROM member WHERE classid = 'pg_type'::regclass)",
      schema: "nspname",
      subId: "attnum",
      name: "format('%s.%I', full_name, attname)",
    },
    {
      kind: "types",
      ...TYPE,
      from: `${TYPE.from} JOIN pg_range ON rngtypid = o.oid`,
      definition: words(
        "'RANGE', format_type(rngsubtype, NULL)",
        `'OPERATOR CLASS ' || ${identity("pg_opclass", "rngsubopc")}`,
        labelled("COLLATE", "rngcollation", "regcollation"),
        labelled("CANONICAL", "rngcanonical"),
        labelled("SUBTYPE_DIFF", "rngsubdiff"),
        version >= 14 && labelled("MULTIRANGE", "rngmultitypid", "regtype"),
      ),
    },
    {
      kind: "types",
      ...TYPE,
      // The server makes an array type for every type.
      where:
        "typtype IN ('b', 'p') AND NOT EXISTS (SELECT FROM pg_type e WHERE e.oid = o.typelem AND e.typarray = o.oid)",
      definition: `CASE WHEN NOT typisdefined THEN 'SHELL' ELSE ${words(
        ...BASE_TYPE_FUNCTIONS.map((name) => labelled(name.toUpperCase(), `typ${name}`)),
        version >= 14 && labelled("SUBSCRIPT", "typsubscript"),
        labelled("ELEMENT", "typelem", "regtype"),
        "'LENGTH', typlen, 'ALIGNMENT', typalign, 'STORAGE', typstorage, 'CATEGORY', typcategory, 'DELIMITER', typdelim",
        "'DEFAULT ' || quote_literal(typdefault)",
        when("typbyval", "PASSEDBYVALUE"),
        when("typispreferred", "PREFERRED"),
        when("typcollation <> 0", "COLLATABLE"),
      )} END`,
    },
    {
      kind: "collations",
      ...inSchemas("pg_collation", "coll"),
      definition: words(
        "'PROVIDER', CASE collprovider WHEN 'c' THEN 'libc' WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE collprovider::text END",
        // The column of an ICU locale has had three names.
        "'LOCALE ' || coalesce(to_jsonb(o) ->> 'colllocale', to_jsonb(o) ->> 'colliculocale', collcollate)",
        "'LC_CTYPE ' || nullif(collctype, collcollate)",
        version >= 16 && "'RULES ' || quote_literal(collicurules)",
        when("NOT collisdeterministic", "NONDETERMINISTIC"),
      ),
      owner: "collowner",
    },
    {
      kind: "conversions",
      ...inSchemas("pg_conversion", "con"),
      definition: words(
        when("condefault", "DEFAULT"),
        "'FOR', pg_encoding_to_char(conforencoding), 'TO', pg_encoding_to_char(contoencoding)",
        labelled("FROM", "conproc"),
      ),
      owner: "conowner",
    },
    {
      kind: "casts",
      ...inDatabase("pg_cast"),
      name: "format('%s AS %s', format_type(castsource, NULL), format_type(casttarget, NULL))",
      definition: words(
        labelled("WITH FUNCTION", "castfunc"),
        "CASE castmethod WHEN 'i' THEN 'WITH INOUT' WHEN 'b' THEN 'WITHOUT FUNCTION' END",
        "CASE castcontext WHEN 'a' THEN 'AS ASSIGNMENT' WHEN 'i' THEN 'AS IMPLICIT' END",
      ),
    },
  ];
}
