import { FIRST_USER_OID } from "./reader.js";

/** A query for the object `objid` in each catalogue that has grants. Its sort is the letter by which `acldefault` knows it. */
const GRANTABLE = `
  SELECT tableoid, oid, 'f', 'ROUTINE ' || oid::regprocedure, pronamespace, proowner, proacl FROM pg_proc WHERE oid = objid
  UNION ALL SELECT tableoid, oid, CASE relkind WHEN 'S' THEN 's' ELSE 'r' END,
    CASE relkind WHEN 'S' THEN 'SEQUENCE ' ELSE 'TABLE ' END || oid::regclass, relnamespace, relowner, relacl FROM pg_class WHERE oid = objid
  UNION ALL SELECT tableoid, oid, 'T', 'TYPE ' || oid::regtype, typnamespace, typowner, typacl FROM pg_type
    WHERE oid = objid AND typarray <> 0 AND typtype <> 'm'
  UNION ALL SELECT tableoid, oid, 'n', 'SCHEMA ' || quote_ident(nspname), 0, nspowner, nspacl FROM pg_namespace WHERE oid = objid
  UNION ALL SELECT tableoid, oid, 'l', 'LANGUAGE ' || quote_ident(lanname), 0, lanowner, lanacl FROM pg_language WHERE oid = objid
  UNION ALL SELECT tableoid, oid, 'F', 'FOREIGN DATA WRAPPER ' || quote_ident(fdwname), 0, fdwowner, fdwacl
    FROM pg_foreign_data_wrapper WHERE oid = objid
  UNION ALL SELECT tableoid, oid, 'S', 'FOREIGN SERVER ' || quote_ident(srvname), 0, srvowner, srvacl
    FROM pg_foreign_server WHERE oid = objid`;

/** A FROM clause with a row `m` for each member of an extension that can have grants. `installed` has its first ones. */
export const MEMBERS: string = `pg_extension e JOIN pg_namespace home ON home.oid = extnamespace
  JOIN pg_depend ON (refclassid, refobjid, deptype) = (e.tableoid, e.oid, 'e') AND e.oid >= ${FIRST_USER_OID}
  JOIN LATERAL (${GRANTABLE}) m (catalogue, oid, sort, name, namespace, owner, acl) ON m.catalogue = classid
  LEFT JOIN pg_init_privs installed ON (installed.classoid, installed.objoid, installed.objsubid) = (m.catalogue, m.oid, 0)`;

/**
 * Returns a query for the grants on `m` and its columns. It leaves out those of the owner, since who owns a member
 * depends on who has installed the extension.
 */
function grantsOnMember(own: string, ofColumn: string): string {
  return `SELECT grantee, privilege_type, is_grantable, col FROM (
      SELECT NULL, coalesce(${own}, acldefault(m.sort::"char", m.owner))
      UNION ALL SELECT quote_ident(attname), ${ofColumn} FROM pg_attribute WHERE m.sort = 'r' AND attrelid = m.oid AND NOT attisdropped
    ) lists (col, list), aclexplode(nullif(list, '{}')) WHERE grantee <> grantor`;
}

export const HELD_GRANTS: string = grantsOnMember("m.acl", "attacl");
export const INSTALLED_GRANTS: string = grantsOnMember(
  "installed.initprivs",
  "(SELECT initprivs FROM pg_init_privs WHERE (classoid, objoid, objsubid) = (m.catalogue, m.oid, attnum) AND attnum <> 0)",
);

/** A query like `PRIVILEGES`, for each role whose grants on a member are not those that the extension has given it. */
export const MEMBER_PRIVILEGES: string = `
SELECT 'privileges', home.nspname, NULL, NULL,
  format('extensions %s %s TO %s', extname, m.name, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE pg_get_userbyid(grantee) END), change, NULL
FROM ${MEMBERS}, LATERAL (
  SELECT grantee, concat_ws(' ', verb, string_agg(concat(privilege_type, ' (' || col || ')'), ', ' ORDER BY privilege_type, col COLLATE "C"),
    CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END) AS change
  FROM (
    SELECT 'GRANT' AS verb, * FROM (${HELD_GRANTS} EXCEPT ${INSTALLED_GRANTS}) granted
    UNION ALL SELECT 'REVOKE', * FROM (${INSTALLED_GRANTS} EXCEPT ${HELD_GRANTS}) revoked
  ) changed GROUP BY grantee, verb, is_grantable
) changes
WHERE m.acl IS NOT NULL OR m.sort = 'r'`;
