import { dialect } from "../dialect.js";

/** All that a CASCADE could take from the schemas that stay. */
const KEPT_OBJECTS = `(
  WITH nsp AS (SELECT oid FROM pg_namespace WHERE nspname = ANY (kept)),
    rel AS (SELECT oid FROM pg_class WHERE relnamespace IN (TABLE nsp))
  SELECT count(*) FROM (
    SELECT FROM pg_attribute WHERE attrelid IN (TABLE rel) AND NOT attisdropped
    UNION ALL SELECT FROM pg_attrdef WHERE adrelid IN (TABLE rel)
    UNION ALL SELECT FROM pg_trigger WHERE tgrelid IN (TABLE rel) AND NOT tgisinternal
    UNION ALL SELECT FROM pg_policy WHERE polrelid IN (TABLE rel)
    UNION ALL SELECT FROM pg_constraint WHERE connamespace IN (TABLE nsp)
    UNION ALL SELECT FROM pg_proc WHERE pronamespace IN (TABLE nsp)
    UNION ALL SELECT FROM pg_type WHERE typnamespace IN (TABLE nsp)
  ) AS objects)`;

/** No dump creates `public`, so it stays, with its owner and privileges, and what is in it goes one by one. */
const DROPS = `
  SELECT replace(type, 'statistics object', 'statistics') AS type, identity
  FROM (
    SELECT 1, tableoid, oid FROM pg_event_trigger
    UNION ALL SELECT 2, tableoid, oid FROM pg_publication
    UNION ALL SELECT 3, tableoid, oid FROM pg_foreign_server
    UNION ALL SELECT 4, tableoid, oid FROM pg_extension
      WHERE extname <> 'plpgsql' AND pg_has_role(extowner, 'USAGE')
        AND extnamespace NOT IN (SELECT oid FROM pg_namespace WHERE nspname = ANY (kept))
    UNION ALL SELECT 5, tableoid, oid FROM pg_namespace
      WHERE nspname !~ '^pg_' AND nspname <> ALL (kept || '{public,information_schema}')
    UNION ALL SELECT 6, classid, objid FROM pg_depend
      WHERE refclassid = 'pg_namespace'::regclass AND refobjid = to_regnamespace('public') AND deptype = 'n'
        AND classid <> 'pg_extension'::regclass AND 'public' <> ALL (kept)
  ) AS found (turn, catalogue, id), pg_identify_object(catalogue, id, 0)
  WHERE NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, objsubid) = (catalogue, id, 0) AND deptype IN ('e', 'i'))
  ORDER BY turn`;

/**
 * SQL that drops all that a database holds, but for some schemas. pg_restore's own --clean drops only what the dump
 * has, which would leave the tables of later migrations under a history that does not know them.
 */
export function emptying(keptSchemas: readonly string[]): string {
  const body = `
    DECLARE
      kept text[] := ARRAY[${keptSchemas.map(dialect.quoteText).join(", ")}]::text[];
      before bigint := ${KEPT_OBJECTS};
      item record;
    BEGIN
      FOR item IN ${DROPS} LOOP
        EXECUTE format('DROP %s IF EXISTS %s CASCADE', item.type, item.identity);
      END LOOP;
      PERFORM lo_unlink(oid) FROM pg_largeobject_metadata WHERE cardinality(kept) = 0;
      IF ${KEPT_OBJECTS} < before THEN
        RAISE 'a schema that is left out depends on one that is replaced, and would lose something';
      END IF;
    END`;
  return `SET search_path = pg_catalog;\nSET client_min_messages = warning;\nDO ${dialect.quoteText(body)};`;
}
