import { type Access, type DefaultGrants, type Grant, type Model, type Part, refuse } from "../model.js";
import { byText, phrase } from "../sql.js";
import { isKept } from "./fates.js";
import type { Plan } from "./plan.js";

const PLURALS: Record<string, string> = {
  r: "TABLES",
  s: "SEQUENCES",
  f: "FUNCTIONS",
  T: "TYPES",
  n: "SCHEMAS",
  L: "LARGE OBJECTS",
};

/**
 * Returns the statements that give each object its owner and its grants. Where privileges are no part of the schema, an
 * object that is made again gets back those that it had.
 */
export function privileges(plan: Plan): string[] {
  const statements = [...plan.to.parts.values()].flatMap((part) => {
    const old = formerAccess(plan, part);
    const wanted = plan.to.privileges ? part.access : old;
    if (!wanted || !part.access) return [];
    const isNew = !isKept(plan, part.id);
    const present = isNew ? { owner: "CURRENT_USER", grants: grantsAtBirth(plan, part.access) } : old;
    if (!present) return [];
    const owner = wanted.owner && inStartTerms(plan.from, wanted.owner);
    const isThere = (grant: Grant): boolean =>
      part.kind === "member" ? grant.to !== null : hasColumn(plan, part, grant);
    const [before, after] = [
      present.grants.filter((it) => isThere(it) && !isOnNewColumn(plan, part, it)),
      wanted.grants.filter(isThere),
    ];
    const holder =
      owner ?? plan.to.parts.get(`TABLE ${part.kind === "sequence" && part.column?.relation}`)?.access?.owner;
    return [
      ...(owner && present.owner && owner !== present.owner ? [`ALTER ${part.id} OWNER TO ${owner}`] : []),
      ...regrant(part, part.access.on, holder ?? "CURRENT_USER", before, after),
    ];
  });
  return plan.to.privileges ? [...statements, ...defaultPrivileges(plan)] : statements;
}

/** A target that another account has read, such as a read-only one, calls the user who runs the migrations by name. */
function inStartTerms({ user }: Model, role: string): string {
  return role === user ? "CURRENT_USER" : role;
}

/** The grants that an extension gives its members vary with its version, so only what was changed since carries over. */
function formerAccess({ from }: Plan, { id, kind, access }: Part): Access | undefined {
  const old = from.parts.get(id)?.access;
  if (kind !== "member" || !old || !access) return old;
  const [granted, revoked] = [beyond(old.grants, old.initial), beyond(old.initial, old.grants)];
  return { ...old, grants: [...beyond(access.initial, revoked), ...granted] };
}

function beyond(these: readonly Grant[], those: readonly Grant[]): Grant[] {
  const keyOf = ({ to, privilege, column, grantable, by }: Grant): string =>
    JSON.stringify([to, privilege, column ?? null, grantable, by]);
  const known = new Set(those.map(keyOf));
  return these.filter((grant) => !known.has(keyOf(grant)));
}

function hasColumn({ to }: Plan, part: Part, { column }: Grant): boolean {
  if (!column) return true;
  return part.kind === "view"
    ? part.attributes.some(({ name }) => name === column)
    : to.parts.has(`COLUMN ${part.name}.${column}`);
}

function isOnNewColumn({ fresh }: Plan, { name }: Part, { column }: Grant): boolean {
  return fresh.has(`COLUMN ${name}.${column}`);
}

/** Default privileges change last, so a new object gets those that were there before the change. */
function grantsAtBirth({ from }: Plan, { sort, schema, initial }: Access): Grant[] {
  const defaults = from.defaultGrants.filter((it) => it.role === "CURRENT_USER" && it.sort === sort);
  const general = defaults.find((it) => it.schema === null)?.grants ?? initial;
  return [...general, ...(defaults.find((it) => it.schema?.plain === schema)?.grants ?? [])];
}

function defaultPrivileges({ from, to, gone }: Plan): string[] {
  const keyOf = ({ role, schema, sort }: DefaultGrants): string => `${role} ${schema?.sql ?? ""} ${sort}`;
  const before = new Map(
    from.defaultGrants.filter(({ schema }) => !gone.has(`SCHEMA ${schema?.sql}`)).map((it) => [keyOf(it), it]),
  );
  const after = new Map(
    to.defaultGrants.map((it) => ({ ...it, role: inStartTerms(from, it.role) })).map((it) => [keyOf(it), it]),
  );
  return [...new Map([...before, ...after])]
    .sort(([a], [b]) => byText(a, b))
    .flatMap(([key, { role, schema, sort, initial }]) => {
      const head = phrase(
        "ALTER DEFAULT PRIVILEGES",
        role !== "CURRENT_USER" && `FOR ROLE ${role}`,
        schema && `IN SCHEMA ${schema.sql}`,
      );
      const [old, next] = [before.get(key)?.grants ?? initial, after.get(key)?.grants ?? initial];
      return regrant({ id: "DEFAULT privileges" }, PLURALS[sort] ?? sort, role, old, next).map(
        (sql) => `${head} ${sql}`,
      );
    });
}

function regrant(
  part: Pick<Part, "id">,
  on: string,
  owner: string,
  before: readonly Grant[],
  after: readonly Grant[],
): string[] {
  const revoked = beyond(before, after);
  // To revoke a privilege on a table is to revoke it on each column too.
  const isSwept = (grant: Grant): boolean =>
    revoked.some(({ to, privilege, column }) => !column && to === grant.to && privilege === grant.privilege);
  const granted = beyond(
    after,
    before.filter((grant) => !isSwept(grant)),
  );
  const foreign = [...revoked, ...granted].find(({ by }) => by);
  if (foreign) refuse(part, `${foreign.by}, who is not its owner, has granted ${foreign.privilege} on it.`);
  function statements(grants: readonly Grant[], write: (list: string, grant: Grant) => string): string[] {
    const groupOf = ({ to, grantable }: Grant): string => `${to} ${grantable}`;
    const groups = new Map(grants.map((grant) => [groupOf(grant), grant]));
    return [...groups]
      .sort(([a], [b]) => byText(a, b))
      .map(([group, sample]) => {
        const listed = grants
          .filter((it) => groupOf(it) === group)
          .map(({ privilege, column }) => phrase(privilege, column && `(${column})`));
        return write([...new Set(listed)].sort(byText).join(", "), sample);
      });
  }
  return [
    ...statements(revoked, (list, { to }) => `REVOKE ${list} ON ${on} FROM ${to ?? owner}`),
    ...statements(granted, (list, { to, grantable }) =>
      phrase(`GRANT ${list} ON ${on} TO ${to ?? owner}`, grantable && "WITH GRANT OPTION"),
    ),
  ];
}
