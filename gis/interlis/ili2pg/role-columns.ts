import type { Role } from "../metamodel.js";
import { destinationOf, hostOf, oppositeOf } from "./associations.js";
import { targetsOf } from "./layout.js";
import { pathOf } from "./mapping.js";
import { shorten } from "./names.js";
import type { Origin } from "./schema.js";
import { addPointer, requireOne, type Site } from "./site.js";

/** Names the role's column that points at the table `target`. `among` is true if the role has several such columns. */
export function roleColumn(
  site: Site,
  role: Role,
  target = site.names.table(destinationOf(role)),
  among = false,
): string {
  const { name } = site.translate(role);
  const wish = among ? site.names.pair(name, target) : shorten(name, site.options.maxNameLength - 6);
  return site.names.column(site.table.name, { iliName: role.qualifiedName, wish, target });
}

/** Adds a column for each table that the role may point at. An `embedded` role is stored in a class's table. */
export function addRole(site: Site, role: Role, embedded: boolean): void {
  const { options, table, holder } = site;
  const targets = [...new Set(role.targets.flatMap(({ viewable }) => targetsOf(site.layout, viewable)))];
  const source = embedded ? destinationOf(oppositeOf(role)) : undefined;
  const required = !options.sqlEnableNull && (!embedded || (source === holder.viewable && role.cardinality.min > 0));
  const comment = role.documentation;

  function complete(name: string, notNull: boolean, origin: Origin): void {
    // An association that has a table only for its attributes still has at most one row for each object of its host.
    if (!embedded && options.createFk && hostOf(holder.viewable) && role.cardinality.max > 1) {
      table.unique = [...(table.unique ?? []), [name]];
    }
    if (!(embedded ? oppositeOf(role) : role).ordered) return;
    table.columns.push({ name: `${name}_t_seq`, type: "bigint", notNull, origin: { ...origin, part: "seq" } });
  }

  if (options.sqlExtRefCols && role.external) {
    const [name, origin] = [roleColumn(site, role), { element: pathOf(role), part: "", target: undefined }];
    table.columns.push({
      name,
      type: "varchar(255)",
      notNull: required,
      indexed: options.createFkIdx,
      comment,
      origin,
    });
    complete(name, required, origin);
    return;
  }
  const notNull = required && targets.length === 1;
  const columns = targets.map((target) => {
    const name = roleColumn(site, role, target.name, targets.length > 1);
    const origin = { element: pathOf(role), part: "", target: pathOf(target.viewable) };
    addPointer(site, name, target, { notNull, comment, origin });
    complete(name, notNull, origin);
    return name;
  });
  if (targets.length === 0) site.notes.add(`${role.qualifiedName} has no column, since no table holds its objects.`);
  if (options.createMandatoryChecks && !options.sqlEnableNull && !notNull) {
    requireOne(site, roleColumn(site, role), columns, source);
    if (embedded && role.cardinality.min === 0) {
      site.notes.add(
        `With createMandatoryChecks, ili2pg requires ${role.qualifiedName}, although the role is optional.`,
      );
    }
  }
}
