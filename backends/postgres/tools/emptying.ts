import { dialect } from "../dialect.js";

/** Every object that initdb creates has a lower id than this. */
const FIRST_USER_OID = 16384;

const USER_SCHEMAS = "pg_catalog.pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'";

/** The objects that belong to no schema, apart from extensions, each with its turn to be dropped. */
const OUTSIDE_SCHEMAS = Object.entries({
  pg_event_trigger: 1,
  pg_publication: 2,
  pg_foreign_server: 3,
  pg_cast: 7,
  pg_transform: 7,
  pg_foreign_data_wrapper: 7,
  pg_language: 7,
  pg_am: 7,
})
  .map(([table, turn]) => `SELECT ${turn}, tableoid, oid FROM pg_catalog.${table} WHERE oid >= ${FIRST_USER_OID}`)
  .join(" UNION ALL ");

/** A member of an extension, or a part of another object, comes and goes with it. */
const STANDS_ALONE = `NOT EXISTS (
  SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, objsubid) = (catalogue, id, 0) AND deptype IN ('e', 'i'))`;

/** A query for the kinds of all that the database holds. Every database starts with `public` and plpgsql. */
export const KINDS_HELD = `
  SELECT type AS name
  FROM (
    ${OUTSIDE_SCHEMAS}
    UNION ALL SELECT 0, tableoid, oid FROM pg_catalog.pg_extension WHERE extname <> 'plpgsql'
    UNION ALL SELECT 0, tableoid, oid FROM ${USER_SCHEMAS} AND nspname <> 'public'
    UNION ALL SELECT 0, classid, objid FROM pg_catalog.pg_depend
      WHERE deptype = 'n' AND (refclassid, refobjid) IN (SELECT tableoid, oid FROM ${USER_SCHEMAS})
  ) AS found (turn, catalogue, id), pg_catalog.pg_identify_object(catalogue, id, 0)
  WHERE ${STANDS_ALONE}
  UNION SELECT 'large object' WHERE EXISTS (SELECT FROM pg_catalog.pg_largeobject_metadata)
  ORDER BY 1`;

/** An array that describes all that a CASCADE could take from the schemas that stay: each object, and each of its parts. */
const KEPT_OBJECTS = `ARRAY(
  WITH RECURSIVE part (catalogue, id) AS (
    SELECT tableoid, oid FROM pg_namespace WHERE nspname = ANY (kept)
    UNION SELECT classid, objid FROM part JOIN pg_depend ON (refclassid, refobjid) = (catalogue, id)
      WHERE deptype <> 'n' OR catalogue = 'pg_namespace'::regclass
  )
  SELECT pg_describe_object(catalogue, id, 0) FROM part
  UNION ALL SELECT pg_describe_object(catalogue, id, attnum) FROM part JOIN pg_attribute ON attrelid = id
    WHERE catalogue = 'pg_class'::regclass AND attnum > 0 AND NOT attisdropped)`;

/** No dump creates `public`, so it stays, with its owner and privileges, and what is in it goes one by one. */
const DROPS = `
  SELECT replace(replace(type, 'statistics object', 'statistics'), 'foreign-data', 'foreign data') AS type,
    replace(identity, CASE type WHEN 'transform' THEN ' on language ' ELSE '' END, ' language ') AS identity
  FROM (
    ${OUTSIDE_SCHEMAS}
    UNION ALL SELECT 4, tableoid, oid FROM pg_extension
      WHERE extname <> 'plpgsql' AND pg_has_role(extowner, 'USAGE')
        AND extnamespace NOT IN (SELECT oid FROM pg_namespace WHERE nspname = ANY (kept))
    UNION ALL SELECT 5, tableoid, oid FROM ${USER_SCHEMAS} AND nspname <> ALL (kept || '{public}')
    UNION ALL SELECT 6, classid, objid FROM pg_depend
      WHERE refclassid = 'pg_namespace'::regclass AND refobjid = to_regnamespace('public') AND deptype = 'n'
        AND classid <> 'pg_extension'::regclass AND 'public' <> ALL (kept)
  ) AS found (turn, catalogue, id), pg_identify_object(catalogue, id, 0)
  WHERE ${STANDS_ALONE}
  ORDER BY turn`;

function block(keptSchemas: readonly string[], variables: string, body: string): string {
  const kept = `kept text[] := ARRAY[${keptSchemas.map(dialect.quoteText).join(", ")}]::text[];`;
  const code = dialect.quoteText(`DECLARE ${kept} ${variables} BEGIN ${body} END`);
  return `SET LOCAL search_path = pg_catalog;\nSET LOCAL client_min_messages = warning;\nDO ${code};`;
}

/** Returns SQL that fails if a table has rows on both sides: in a schema that stays, and in one that is replaced. */
export function refusingSplitTables(keptSchemas: readonly string[]): string {
  const body = `
    FOR split IN
      SELECT inhparent::regclass AS parent, inhrelid::regclass AS child
      FROM pg_inherits, pg_class p, pg_namespace pn, pg_class c, pg_namespace cn
      WHERE (p.oid, pn.oid, c.oid, cn.oid) = (inhparent, p.relnamespace, inhrelid, c.relnamespace)
        AND c.relkind NOT IN ('i', 'I') AND (pn.nspname = ANY (kept)) <> (cn.nspname = ANY (kept))
    LOOP
      RAISE 'the table % has rows in %, and only one of the two is in a schema that is left out', split.parent, split.child
        USING HINT = 'Leave out the schemas of both, or of neither.';
    END LOOP;`;
  return block(keptSchemas, "split record;", body);
}

/**
 * Returns SQL that fails if the restore would cut a subscription off from its tables, or would leave one behind. No
 * transaction can drop a subscription, since that also drops a slot on the publisher.
 */
export function refusingSubscriptions(keptSchemas: readonly string[]): string {
  const body = `
    FOR found_name IN
      SELECT subname FROM pg_subscription, pg_database d
      WHERE subdbid = d.oid AND datname = current_database() AND cardinality(kept) = 0
      UNION SELECT subname FROM pg_stat_subscription, pg_subscription_rel, pg_class c, pg_namespace n
      WHERE (subid, c.oid, n.oid) = (srsubid, srrelid, relnamespace) AND nspname <> ALL (kept)
    LOOP
      RAISE 'the database has the subscription %, which a restore cannot replace', found_name USING HINT = format(
        'Drop the subscription first. This keeps its slot on the publisher: ALTER SUBSCRIPTION %1$I DISABLE; '
        'ALTER SUBSCRIPTION %1$I SET (slot_name = NONE); DROP SUBSCRIPTION %1$I;', found_name);
    END LOOP;`;
  return block(keptSchemas, "found_name text;", body);
}

/**
 * Returns SQL that gives the default privileges, and the grants on `public`, the state that they have in a new
 * database. A dump only adds to that state, so an old default privilege would open every restored table to its grantee.
 */
export function resettingPrivileges(keptSchemas: readonly string[]): string {
  const grantee = "CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END";
  const body = `
    FOR command IN
      WITH target (lead, object, held, initial) AS (
        SELECT format('ALTER DEFAULT PRIVILEGES FOR ROLE %s %s', defaclrole::regrole, 'IN SCHEMA ' || quote_ident(nspname)),
          ('{TABLES,SEQUENCES,FUNCTIONS,TYPES,SCHEMAS,LARGE OBJECTS}'::text[])[strpos('rSfTnL', defaclobjtype::text)],
          defaclacl,
          CASE WHEN nspname IS NULL THEN acldefault(replace(defaclobjtype::text, 'S', 's')::"char", defaclrole) END
        FROM pg_default_acl LEFT JOIN pg_namespace n ON n.oid = defaclnamespace
        WHERE pg_has_role(defaclrole, 'USAGE') AND coalesce(nspname, '') <> ALL (kept)
        UNION ALL
        SELECT '', 'SCHEMA public', nspacl, acldefault('n', nspowner) || ARRAY(
          SELECT item FROM pg_init_privs, unnest(initprivs) item
          WHERE (classoid, objoid) = (n.tableoid, n.oid) AND item::text LIKE '=%')
        FROM pg_namespace n WHERE nspname = 'public' AND pg_has_role(nspowner, 'USAGE') AND nspname <> ALL (kept)
      )
      SELECT sql FROM (
        SELECT 1, format('%s REVOKE ALL ON %s FROM %s CASCADE', lead, object, ${grantee})
        FROM target, aclexplode(nullif(held, '{}'))
        UNION SELECT 2, format('%s GRANT %s ON %s TO %s', lead, privilege_type, object, ${grantee})
        FROM target, aclexplode(initial)
      ) AS step (turn, sql) ORDER BY turn
    LOOP
      EXECUTE command;
    END LOOP;`;
  return block(keptSchemas, "command text;", body);
}

/**
 * Returns SQL that drops all that a database holds, but for some schemas. pg_restore's own --clean drops only what the
 * dump has, which would leave the tables of later migrations under a history that does not know them.
 */
export function emptying(keptSchemas: readonly string[]): string {
  const body = `
    FOR item IN ${DROPS} LOOP
      EXECUTE format('DROP %s IF EXISTS %s CASCADE', item.type, item.identity);
    END LOOP;
    PERFORM lo_unlink(oid) FROM pg_largeobject_metadata WHERE cardinality(kept) = 0;
    FOR item IN SELECT unnest(before) AS lost EXCEPT SELECT unnest(${KEPT_OBJECTS}) ORDER BY 1 LOOP
      RAISE 'a schema that is left out depends on something that is replaced, and would lose the %', item.lost;
    END LOOP;`;
  return block(keptSchemas, `before text[] := ${KEPT_OBJECTS}; item record;`, body);
}
