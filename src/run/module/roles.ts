import type { Context } from "../../config/context.js";
import type { RoleDefinition } from "../../config/module.js";
import type { Backend } from "../../engine/backend.js";
import type { Roles } from "../../engine/toolkit.js";
import { MigrateError } from "../../errors.js";
import { toolkitOf } from "../engine.js";

export interface Suffix {
  /** The suffix gives one database roles of its own: with "bern", the role `viewer` is `viewer_bern`. */
  suffix?: string | undefined;
}

/**
 * Finds the engine's tools for roles, or throws. That needs no connection, so a run can be refused before it changes
 * anything.
 */
export async function requireRoles({ settings }: Context): Promise<Roles> {
  const { roles, name } = await toolkitOf(settings);
  if (roles) return roles;
  throw new MigrateError("UNSUPPORTED", `This database is ${name}, whose roles slinky-migrate does not manage.`);
}

/**
 * Returns the roles of one database. They inherit from each other, and never from the plain roles, which other
 * databases share.
 */
export function withSuffix(definitions: readonly RoleDefinition[], suffix: string | undefined): RoleDefinition[] {
  if (!suffix) return [...definitions];
  return definitions.map(({ name, description, inherit, permissions }) => ({
    name: `${name}_${suffix}`,
    description: description && `${description} (specific to ${suffix})`,
    inherit: inherit && `${inherit}_${suffix}`,
    permissions,
  }));
}

/** Creates those of the config's roles that are missing, in the caller's transaction. Resolves to their names. */
export async function createRoles(context: Context, backend: Backend, { suffix }: Suffix = {}): Promise<string[]> {
  const roles = await requireRoles(context);
  const plain = context.settings.roles;
  const existing = await roles.list(backend);
  const created: RoleDefinition[] = [];
  // The plain roles are made in any case, since migrations may name them.
  for (const role of suffix ? [...plain, ...withSuffix(plain, suffix)] : plain) {
    if (!existing.has(role.name) && (await roles.create(backend, role.name, role.description))) created.push(role);
  }
  for (const { name, inherit } of created) if (inherit) await roles.addMember(backend, inherit, name);
  return created.map(({ name }) => name);
}

/** Gives the config's roles their permissions, in the caller's transaction. */
export async function grantPermissions(context: Context, backend: Backend, { suffix }: Suffix = {}): Promise<void> {
  const roles = await requireRoles(context);
  const [existing, schemas] = [await roles.list(backend), await roles.schemas(backend)];
  const warn = (message: string): void => context.emit({ type: "warning", message });
  for (const { name, permissions = [] } of withSuffix(context.settings.roles, suffix)) {
    if (!existing.has(name)) {
      warn(`The role "${name}" does not exist, so it was granted nothing.`);
      continue;
    }
    for (const { type, schemas: wanted } of permissions) {
      for (const schema of wanted) {
        if (schemas.has(schema)) await roles.grant(backend, name, schema, type);
        else warn(`The schema "${schema}" does not exist, so no permission on it was granted.`);
      }
    }
  }
}

/** Returns a role, and the roles that it inherits from. */
export function lineOf(definitions: readonly RoleDefinition[], name: string | undefined): RoleDefinition[] {
  const role = definitions.find((it) => it.name === name);
  const others = definitions.filter((it) => it !== role);
  return role ? [role, ...lineOf(others, role.inherit)] : [];
}
