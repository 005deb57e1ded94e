import type { Reader } from "./reader.js";

/**
 * The reader of default privileges, which say what new objects will be granted. The list for one schema adds to the
 * general one, and so starts empty.
 */
export const DEFAULT_PRIVILEGES: Reader = {
  kind: "privileges",
  catalogue: "pg_default_acl",
  from: "pg_default_acl o LEFT JOIN pg_namespace n ON n.oid = defaclnamespace",
  schema: "nspname",
  name: `concat_ws(' ', 'by default on', CASE defaclobjtype WHEN 'r' THEN 'tables' WHEN 'S' THEN 'sequences' WHEN 'f' THEN 'functions'
    WHEN 'T' THEN 'types' WHEN 'n' THEN 'schemas' WHEN 'L' THEN 'large objects' ELSE defaclobjtype::text END,
    'of', pg_get_userbyid(defaclrole), 'in ' || quote_ident(nspname))`,
  owner: "defaclrole",
  acl: [
    "defaclacl",
    "CASE WHEN defaclnamespace <> 0 THEN 'c' WHEN defaclobjtype = 'S' THEN 's' ELSE defaclobjtype::text END",
  ],
};

const SUBJECT = "CASE kind WHEN 'privileges' THEN name ELSE kind || ' ' || name END";

/**
 * A query that gives a row for the owner of each of `objects`, and one for each role whose grants are not those that
 * the object started with. The names of roles are not quoted, so that one name can be replaced by any other.
 */
export const PRIVILEGES = `
SELECT 'privileges', nsp, tbl, col, ${SUBJECT} || ' OWNER', pg_get_userbyid(owner)::text, NULL
FROM objects WHERE owner IS NOT NULL AND kind NOT IN ('columns', 'privileges')
UNION ALL
SELECT 'privileges', nsp, tbl, col, ${SUBJECT} || ' TO ' || CASE grantee WHEN 0 THEN 'PUBLIC' ELSE pg_get_userbyid(grantee) END,
  change, NULL
FROM objects, LATERAL (
  SELECT grantee, concat_ws(' ',
    CASE WHEN granted.grantor IS NULL THEN 'REVOKE' ELSE 'GRANT' END, string_agg(privilege_type, ', ' ORDER BY privilege_type),
    CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END, 'GRANTED BY ' || pg_get_userbyid(nullif(granted.grantor, owner))
  ) AS change
  FROM aclexplode(nullif(acl, '{}')) granted
    FULL JOIN aclexplode(nullif(acldefault(acl_type::"char", owner), '{}')) initial USING (grantor, grantee, privilege_type, is_grantable)
  WHERE granted.grantor IS NULL OR initial.grantor IS NULL
  GROUP BY grantee, granted.grantor, is_grantable
) changes
WHERE acl IS NOT NULL`;
