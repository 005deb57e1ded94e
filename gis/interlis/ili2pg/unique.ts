import { allMembers } from "../inheritance.js";
import type { Attribute, PathStep, Role, UniqueConstraint } from "../metamodel.js";
import { columnName, geometryName } from "./attribute-columns.js";
import { rootOf, typeOf } from "./effective.js";
import { isGeometry, systemsOf } from "./geometry.js";
import type { Member } from "./layout.js";
import { refusal } from "./refusal.js";
import { roleColumn } from "./role-columns.js";
import type { Site } from "./site.js";

/**
 * Adds an index for each UNIQUE of the table's own class that is made of the table's `members` alone. Returns the
 * constraints that got one. ili2pg leaves the others to its validator, the inherited ones included.
 */
export function addUniqueIndexes(site: Site, members: Member[]): UniqueConstraint[] {
  const { options, holder, table } = site;
  const stored = new Set(members.map((member) => (member.kind === "role" ? member.role : member.attribute)));
  function storedAs([step, ...more]: PathStep[]): Attribute | Role | undefined {
    if (!step || step.kind === "other" || more.length > 0) return undefined;
    if (step.kind === "role" && !allMembers(holder.viewable, "roles").some((role) => rootOf(role) === rootOf(step)))
      return undefined;
    const root = rootOf<Attribute | Role>(step);
    return stored.has(root) ? root : undefined;
  }
  return holder.viewable.constraints.flatMap((constraint) => {
    // ili2c's built-in model lacks the constraints that the standard gives it.
    if (holder.viewable.model.name === "INTERLIS") return [];
    if (constraint.kind !== "unique" || constraint.local || (constraint.perBasket && !options.createBasketCol))
      return [];
    const parts = [...new Set(constraint.paths.map(storedAs))];
    if (!parts.every((part) => part !== undefined)) return [];
    const basket = constraint.perBasket ? ["t_basket"] : [];
    table.unique = [...(table.unique ?? []), ...keysOf(site, constraint, parts).map((key) => [...key, ...basket])];
    return [constraint];
  });
}

/** Returns the columns of the index, once for each reference system of its geometries. */
function keysOf(site: Site, constraint: UniqueConstraint, parts: (Attribute | Role)[]): string[][] {
  const geometries = parts.filter((part) => part.kind === "attribute").filter((part) => isGeometry(typeOf(part)));
  const systems = geometries.map((geometry) => systemsOf(site, geometry).map(({ srid }) => srid));
  const shared = systems[0]?.filter((srid) => systems.every((own) => own.includes(srid))) ?? [0];
  function columnOf(part: Attribute | Role, srid: number): string {
    if (part.kind === "role") return roleColumn(site, part);
    const slot = { attribute: part, path: [{ attribute: part }] };
    return geometries.includes(part) ? geometryName(site, slot, srid) : columnName(site, slot);
  }
  return shared.map((srid) =>
    parts.map((part) => {
      const name = columnOf(part, srid);
      if (site.table.columns.some((column) => column.name === name)) return name;
      const problem = `${part.qualifiedName} is not one plain column of ${site.table.name}`;
      throw refusal(
        constraint,
        `ili2pg fails on this UNIQUE, because ${problem}. To generate the schema without UNIQUE constraints, set createUnique=false.`,
      );
    }),
  );
}
