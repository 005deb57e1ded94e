import type { RoleDefinition } from "../../config/module.js";
import type { Permission, SchemaAccess, ServerRole } from "../../engine/toolkit.js";
import { lineOf, withSuffix } from "../../run/module/roles.js";

/** How many of a schema's tables and views a role can read, or write. */
type Extent = "all" | "some" | "none";

/** A role of the server, with what it can do in the config's schemas. */
export interface AuditedRole extends ServerRole {
  /**
   * How the role relates to the config. A "configured" role is in the config, a "member" belongs to such a role, and an
   * "other" has access by some other grant.
   */
  kind: "configured" | "member" | "other";
  /**
   * The role's access to each schema. `expected` is what the config gives it, or null if the config does not have the
   * role.
   */
  schemas: { schema: string; expected: Permission | "none" | null; read: Extent; write: Extent; ok: boolean }[];
}

/** The result of `auditRoles`. */
export interface RoleAudit {
  /** True if no role or schema is missing, and each configured role can do what the config says and no more. */
  ok: boolean;
  roles: AuditedRole[];
  /** The config's roles that the server lacks. */
  missingRoles: string[];
  /** The config's schemas that the database lacks. */
  missingSchemas: string[];
  /** The roles that can log in, and have access to none of the config's schemas. */
  otherLogins: string[];
}

export function schemasOf(definitions: readonly RoleDefinition[]): string[] {
  return [...new Set(definitions.flatMap(({ permissions = [] }) => permissions.flatMap(({ schemas }) => schemas)))];
}

export function audit(
  definitions: readonly RoleDefinition[],
  server: ReadonlyMap<string, ServerRole>,
  access: readonly SchemaAccess[],
  { suffix, includeSuperusers }: { suffix?: string; includeSuperusers?: boolean },
): RoleAudit {
  const accessOf = (name: string): SchemaAccess[] => access.filter(({ role }) => role === name);
  const hasAccess = ({ name }: { name: string }): boolean => accessOf(name).some((it) => it.readsAny || it.writesAny);
  const sets = [...new Set(["", suffix ?? "", ...suffixesOn(server, definitions)])].map((it) => ({
    asked: it === suffix,
    roles: withSuffix(definitions, it),
  }));
  // The server also has the sets of its other databases, which should have nothing here.
  const inUse = sets.filter(({ asked, roles }) => asked || roles.some(hasAccess));
  const ours = (inUse.length > 0 ? inUse : sets.slice(0, 1)).flatMap(({ roles }) => roles);
  const configured = new Set(sets.flatMap(({ roles }) => roles.map(({ name }) => name)));

  function describe(role: ServerRole): AuditedRole {
    const isMember = role.memberOf.some((name) => configured.has(name));
    const kind = configured.has(role.name) ? "configured" : isMember ? "member" : "other";
    const permissions = lineOf(ours, role.name).flatMap((it) => it.permissions ?? []);
    const schemas = accessOf(role.name).map((found) => {
      const types = permissions.filter((it) => it.schemas.includes(found.schema)).map(({ type }) => type);
      return judge(found, kind === "configured" ? (types.includes("write") ? "write" : (types[0] ?? "none")) : null);
    });
    return { ...role, kind, schemas };
  }

  const shown = [...server.values()].filter((it) => configured.has(it.name) || includeSuperusers || !it.superuser);
  const described = shown.map(describe);
  const roles = (["configured", "member", "other"] as const).flatMap((kind) =>
    described.filter((role) => role.kind === kind && (kind === "configured" || hasAccess(role))),
  );
  const missingRoles = ours.map(({ name }) => name).filter((name) => !server.has(name));
  const missingSchemas = schemasOf(definitions).filter((name) => !access.some(({ schema }) => schema === name));
  return {
    ok:
      missingRoles.length + missingSchemas.length === 0 && roles.every(({ schemas }) => schemas.every(({ ok }) => ok)),
    ...{ roles, missingRoles, missingSchemas },
    otherLogins: described.filter((role) => role.login && !roles.includes(role)).map(({ name }) => name),
  };
}

/** `viewer_anna` is somebody's login, and not the `viewer` of a database. */
function suffixesOn(server: ReadonlyMap<string, ServerRole>, definitions: readonly RoleDefinition[]): string[] {
  const longestFirst = definitions.map(({ name }) => name).sort((a, b) => b.length - a.length);
  return [...server.values()].flatMap(({ name, login }) => {
    const base = longestFirst.find((it) => name === it || name.startsWith(`${it}_`));
    return base === undefined || login ? [] : name.slice(base.length + 1);
  });
}

function judge(found: SchemaAccess, expected: Permission | "none" | null): AuditedRole["schemas"][number] {
  const { schema, readsAll, readsAny, writesAll, writesAny } = found;
  const extent = (all: boolean, any: boolean): Extent => (all ? "all" : any ? "some" : "none");
  const fits = { write: writesAll, read: readsAll && !writesAny, none: !readsAny && !writesAny };
  const ok = expected === null || fits[expected];
  return { schema, expected, read: extent(readsAll, readsAny), write: extent(writesAll, writesAny), ok };
}
