import { digest } from "./foreign.js";
import { inDatabase, type Reader, type Server, when, words } from "./reader.js";

export const IN_THIS_DATABASE = "subdbid = (SELECT oid FROM pg_database WHERE datname = current_database())";

/** The columns of pg_subscription that hold its identity, its password or its state. All the others are settings. */
const NOT_SETTINGS = "{oid,subdbid,subname,subowner,subconninfo,subenabled,subskiplsn,subtwophasestate}";

export function replication({ version, readsSubscriptions }: Server): Reader[] {
  const readers: Reader[] = [
    {
      kind: "publications",
      ...inDatabase("pg_publication"),
      name: "quote_ident(pubname)",
      definition: words(
        when("puballtables", "FOR ALL TABLES"),
        when("to_jsonb(o) ->> 'puballsequences' = 'true'", "FOR ALL SEQUENCES"),
        "'PUBLISH'",
        ...["insert", "update", "delete", "truncate"].map((action) => when(`pub${action}`, action)),
        when("pubviaroot", "VIA PARTITION ROOT"),
        version >= 18 && when("pubgencols = 's'", "WITH GENERATED COLUMNS"),
      ),
      owner: "pubowner",
    },
    {
      kind: "publications",
      catalogue: "pg_publication_rel",
      from: `pg_publication_rel o JOIN pg_publication p ON p.oid = prpubid
        JOIN pg_class c ON c.oid = prrelid JOIN nsp ON nsp.oid = relnamespace`,
      schema: "nspname",
      table: "relname",
      name: "format('%I TABLE %s', pubname, prrelid::regclass)",
      definition: words(
        "NULL",
        version >= 15 &&
          `(SELECT '(' || string_agg(quote_ident(attname), ', ' ORDER BY attname) || ')'
            FROM pg_attribute WHERE attrelid = prrelid AND attnum = ANY (prattrs))`,
        version >= 15 && "'WHERE ' || pg_get_expr(prqual, prrelid)",
      ),
    },
    {
      kind: "publications",
      catalogue: "pg_publication_namespace",
      from: "pg_publication_namespace o JOIN pg_publication p ON p.oid = pnpubid JOIN nsp ON nsp.oid = pnnspid",
      schema: "nspname",
      name: "format('%I TABLES IN SCHEMA %I', pubname, nspname)",
      definition: "''",
    },
  ];
  const subscription = {
    kind: "subscriptions",
    catalogue: "pg_subscription",
    name: "quote_ident(subname)",
    owner: "subowner",
  } satisfies Partial<Reader>;
  readers.push(
    readsSubscriptions
      ? {
          ...subscription,
          from: "pg_subscription o",
          where: IN_THIS_DATABASE,
          definition: words(
            `(SELECT string_agg(format('%s=%s', substr(key, 4), value), ', ' ORDER BY key)
              FROM jsonb_each_text(to_jsonb(o) - '${NOT_SETTINGS}'::text[]))`,
            version >= 15 && when("subtwophasestate <> 'd'", "TWO PHASE"),
          ),
          more: `jsonb_build_object('secret', ${digest("subconninfo")})`,
        }
      : {
          ...subscription,
          // Early releases of version 13 hide even the oid.
          from: `(SELECT 0::oid AS oid, subname, subowner FROM pg_subscription WHERE ${IN_THIS_DATABASE}) o`,
          definition: "''",
          more: "jsonb_build_object('unread', 'Only a superuser can read where it connects to.')",
        },
  );
  return readers;
}
