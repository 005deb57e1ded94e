import { HELD_GRANTS, INSTALLED_GRANTS, MEMBERS } from "../../snapshot/members.js";
import type { Access, Simple } from "../model.js";
import { basics, roleName } from "./catalogue.js";

export interface MemberRow extends Access {
  extension: string;
}

function listed(grants: string): string {
  return `(SELECT coalesce(json_agg(json_build_object('to', ${roleName("grantee")}, 'privilege', privilege_type,
    'column', col, 'grantable', is_grantable, 'by', NULL)), '[]') FROM (${grants}) listed)`;
}

/**
 * Default privileges count as a change to a member only if they are the installer's, and if the extension's script has
 * not set the member's grants afterwards. Every other member has no `sort`.
 */
export const MEMBER_ROWS: string = `
  SELECT quote_ident(extname) AS extension, m.name AS "on", (SELECT nspname FROM pg_namespace WHERE oid = m.namespace) AS schema,
    CASE WHEN m.owner = extowner AND installed.initprivs IS NULL THEN m.sort END AS sort,
    ${listed(HELD_GRANTS)} AS grants, ${listed(INSTALLED_GRANTS)} AS initial
  FROM ${MEMBERS}`;

/** A member comes and goes with its extension, so its part stands only for its grants. */
export function memberOf({ extension, ...access }: MemberRow): Simple {
  const holder = `EXTENSION ${extension}`;
  return {
    ...basics("GRANTS ON", access.on, "extension", ""),
    kind: "member",
    drop: "",
    holder,
    needs: [holder],
    access,
  };
}
