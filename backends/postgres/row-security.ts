import type { Connection } from "./connection.js";
import { dialect } from "./dialect.js";

/**
 * Says whether the policies of a table may withhold a row from this user, to whom row-level security applies. A policy
 * that looks at no column, such as `USING (current_user = 'deploy')`, holds for all rows or for none, so the server is
 * asked which. A policy that does look at a column may withhold any row.
 */
export async function policiesHideRows(connection: Connection, table: string): Promise<boolean> {
  const policies = await connection.send(
    `SELECT polpermissive AS permissive,
       CASE WHEN EXISTS (
         SELECT FROM pg_catalog.pg_depend
         WHERE classid = 'pg_catalog.pg_policy'::regclass AND objid = p.oid AND refobjid = polrelid AND refobjsubid > 0
       ) THEN 'false' ELSE pg_catalog.pg_get_expr(polqual, polrelid) END AS condition
     FROM pg_catalog.pg_policy p
     WHERE polrelid = ${dialect.quoteText(table)}::regclass AND polcmd IN ('r', '*') AND polqual IS NOT NULL
       AND EXISTS (
         SELECT FROM unnest(polroles) AS role WHERE CASE role WHEN 0 THEN true ELSE pg_catalog.pg_has_role(role, 'USAGE') END
       )`,
  );
  const conditions = (wanted: boolean): string[] =>
    policies.filter(({ permissive }) => permissive === wanted).map(({ condition }) => `(${condition})`);
  const visible = [`(${["false", ...conditions(true)].join(" OR ")})`, ...conditions(false)].join(" AND ");
  return (await connection.first(`SELECT ${visible} AS visible`)).visible !== true;
}
