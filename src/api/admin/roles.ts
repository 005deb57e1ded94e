import type { Context } from "../../config/context.js";
import type { RoleDefinition } from "../../config/module.js";
import type { Backend } from "../../engine/backend.js";
import type { Roles, ServerRole } from "../../engine/toolkit.js";
import { DatabaseError, MigrateError } from "../../errors.js";
import { withHistoryTables } from "../../run/connect.js";
import * as admin from "../../run/module/roles.js";
import { nearest, shellWord } from "../../text/phrases.js";
import { type Options, openContext } from "../project.js";
import { audit, type RoleAudit, schemasOf } from "./audit.js";

export interface RoleOptions extends Options, admin.Suffix {
  /** The names of the config's roles to act on, without the suffix. Default: all of them. */
  only?: readonly string[] | undefined;
}

/** The names of the roles that a call has acted on or found. */
export interface RoleResult {
  roles: string[];
}

interface Session {
  context: Context;
  backend: Backend;
  engine: Roles;
  /** As they were at the start. */
  server: Map<string, ServerRole>;
}

/** Creates the config's roles where they are missing, and gives them their permissions. */
export function createRoles(options: RoleOptions = {}): Promise<RoleResult> {
  return inSession(options, "write", async (session) => {
    const { context, backend } = session;
    const needed = new Set(chosen(context, options).flatMap(({ name }) => admin.lineOf(context.settings.roles, name)));
    await admin.createRoles(narrowed(context, [...needed]), backend, options);
    return permit(session, [...needed], options);
  });
}

/** Gives the config's roles their permissions or, with `to`, makes that role a member of them. */
export function grantRoles(options: RoleOptions & { to?: string | undefined } = {}): Promise<RoleResult> {
  return inSession(options, "write", async (session) => {
    const { context, backend, engine } = session;
    const roles = existing(session, options);
    if (options.to === undefined) return permit(session, chosen(context, options), options);
    for (const role of roles) await engine.addMember(backend, role, requireRole(session, options.to).name);
    return { roles };
  });
}

/** Revokes the permissions of the config's roles or, with `from`, removes that role from them as a member. */
export function revokeRoles(options: RoleOptions & { from?: string | undefined } = {}): Promise<RoleResult> {
  return inSession(options, "write", async (session) => {
    const { backend, engine } = session;
    const roles = existing(session, options);
    if (options.from === undefined) await strip(session, roles, options);
    else {
      const { name, memberOf } = requireRole(session, options.from);
      for (const role of roles) if (memberOf.includes(role)) await engine.removeMember(backend, role, name);
    }
    return { roles };
  });
}

/**
 * Drops those of the config's roles that exist. With `force`, the objects that they own are first reassigned to the
 * connected user.
 */
export function dropRoles(options: RoleOptions & { force?: boolean | undefined } = {}): Promise<RoleResult> {
  return inSession(options, "write", async (session) => {
    const { context, backend, engine, server } = session;
    const roles = namesOf(chosen(context, options), options).filter((name) => server.has(name));
    await strip(session, roles, options);
    for (const role of roles) {
      if (options.force) await engine.disown(backend, role);
      await engine.drop(backend, role).catch((error: unknown) => {
        if (options.force || !(error instanceof DatabaseError)) throw error;
        const advice =
          "No role was dropped. To reassign the role's objects in this database to the connected user, pass --force.";
        throw new DatabaseError(`${error.message}\n${advice}`, error);
      });
    }
    return { roles };
  });
}

/** Compares what the server's roles can really do in this database with the config. */
export function auditRoles(
  options: Options & admin.Suffix & { includeSuperusers?: boolean | undefined } = {},
): Promise<RoleAudit> {
  return inSession(options, "read", async ({ context, backend, engine, server }) => {
    const definitions = chosen(context, {});
    return audit(definitions, server, await engine.access(backend, schemasOf(definitions)), options);
  });
}

/** Creates a role that can log in. */
export function createLogin(
  options: Options & { name: string; loginPassword?: string | undefined },
): Promise<RoleResult> {
  return inSession(options, "write", async ({ backend, engine }) => {
    await engine.createLogin(backend, options.name, options.loginPassword);
    return { roles: [options.name] };
  });
}

/** Drops a role that can log in, if it exists. */
export function dropLogin(options: Options & { name: string }): Promise<RoleResult> {
  return inSession(options, "write", async ({ backend, engine, server }) => {
    const role = server.get(options.name);
    if (!role) return { roles: [] };
    if (!role.login)
      throw new MigrateError(
        "USAGE",
        `The role "${role.name}" cannot log in, and drop-login drops only roles that can.`,
      );
    await engine.drop(backend, role.name);
    return { roles: [role.name] };
  });
}

/** Lists the roles that can log in: those that are members of `memberOf`, or else all but superusers. */
export function listLogins(options: Options & { memberOf?: string | undefined } = {}): Promise<RoleResult> {
  return inSession(options, "read", async (session) => {
    const group = options.memberOf === undefined ? undefined : requireRole(session, options.memberOf).name;
    const logins = [...session.server.values()].filter(
      ({ login, superuser, memberOf }) => login && (group === undefined ? !superuser : memberOf.includes(group)),
    );
    return { roles: logins.map(({ name }) => name) };
  });
}

/** In one transaction. */
async function inSession<T>(
  options: Options,
  access: "read" | "write",
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const context = await openContext(options);
  const engine = await admin.requireRoles(context);
  return withHistoryTables(context, access, ({ backend, transaction }) =>
    transaction(async () => work({ context, backend, engine, server: await engine.list(backend) })),
  );
}

function chosen({ settings: { roles } }: Context, { only }: Pick<RoleOptions, "only">): RoleDefinition[] {
  if (roles.length === 0) throw new MigrateError("BAD_CONFIG", "The config has no roles.");
  const names = namesOf(roles, {});
  const unknown = only?.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new MigrateError("USAGE", `The config has no role "${unknown}".${nearest(unknown, names)}`);
  return roles.filter(({ name }) => only?.includes(name) ?? true);
}

function namesOf(roles: readonly RoleDefinition[], { suffix }: admin.Suffix): string[] {
  return admin.withSuffix(roles, suffix).map(({ name }) => name);
}

function narrowed(context: Context, roles: readonly RoleDefinition[]): Context {
  return { ...context, settings: { ...context.settings, roles } };
}

function requireRole({ server }: Session, name: string, advice = ""): ServerRole {
  const role = server.get(name);
  if (role) return role;
  throw new MigrateError("DATABASE_ERROR", `The role "${name}" does not exist.${advice}`);
}

function existing(session: Session, options: RoleOptions): string[] {
  const advice = ` To create it, run: migrate role create${options.suffix ? ` --suffix ${shellWord(options.suffix)}` : ""}`;
  return namesOf(chosen(session.context, options), options).map((name) => requireRole(session, name, advice).name);
}

/** Undoes `strip`. */
async function permit(
  { context, backend, engine }: Session,
  roles: RoleDefinition[],
  options: RoleOptions,
): Promise<RoleResult> {
  const server = await engine.list(backend);
  for (const { name, inherit } of admin.withSuffix(roles, options.suffix)) {
    if (inherit && !server.get(name)?.memberOf.includes(inherit)) await engine.addMember(backend, inherit, name);
  }
  await admin.grantPermissions(narrowed(context, roles), backend, options);
  return { roles: namesOf(roles, options) };
}

/** Takes away their privileges in the config's schemas, and what they inherit from the config's roles. */
async function strip(
  { context, backend, engine, server }: Session,
  roles: string[],
  options: RoleOptions,
): Promise<void> {
  const all = context.settings.roles;
  const [present, configured] = [await engine.schemas(backend), namesOf(all, options)];
  for (const role of roles) {
    for (const schema of schemasOf(all)) if (present.has(schema)) await engine.revoke(backend, role, schema);
    for (const parent of server.get(role)?.memberOf ?? [])
      if (configured.includes(parent)) await engine.removeMember(backend, parent, role);
  }
}
