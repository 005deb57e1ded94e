import { type Column, type Constraint, describe, type Index, type Part } from "../model.js";
import { passingName, phrase, splitName } from "../sql.js";
import { isKept, isSameText } from "./fates.js";
import type { Statement } from "./graph.js";
import { type Plan, partOf } from "./plan.js";

/** Tells the author, if they have asked for an online change, that a step holds a strong lock for long. */
export function warnOfBlocking(plan: Plan, part: Part, reason: string): void {
  if (plan.online) plan.cautions.push(`The change of ${describe(part)} blocks traffic: ${reason}.`);
}

/** Says whether the change must spare a part's table, which a table that is new or foreign does not need. */
export function isInUse(plan: Plan, { holder }: Part): boolean {
  return plan.online && isKept(plan, holder) && !partOf(plan.to, "table", holder)?.foreign;
}

function isPartitioned(plan: Plan, { holder }: Part): boolean {
  return partOf(plan.to, "table", holder)?.partitioned === true;
}

/** Says whether an index can be built before anything else changes, so that what it replaces serves until then. */
function canBuildEarly(plan: Plan, { needs }: Part): boolean {
  return needs.every((id) => {
    const [old, next] = [plan.from.parts.get(id), plan.to.parts.get(id)];
    const isAltered = old?.kind === "routine" && !isSameText(old.definition, next?.definition ?? "");
    return isKept(plan, id) && !plan.retyped.has(id) && !isAltered;
  });
}

/** The rollback of a stage leads to a schema that has the forward part's passing names, so it needs other ones. */
function freeName({ taken, to }: Plan, { relation }: Index | Constraint, own: string): string {
  const wanted = new Set([...to.parts.values()].flatMap(({ claims }) => claims ?? []));
  for (let count = 1; ; count++) {
    const name = passingName(own, count === 1 ? "new" : `new${count}`);
    const claim = `class ${splitName(relation)[0]}${name}`;
    if (!taken.has(claim) && !wanted.has(claim)) return name;
  }
}

/** Returns the statement that builds an index concurrently, and the name that the index then has. */
function building(plan: Plan, part: Index | Constraint, unique: boolean, body: string): [Statement, name: string] {
  const own = part.naming?.own ?? part.name;
  const isEarly = canBuildEarly(plan, part);
  const name = isEarly && part.claims?.some((it) => plan.taken.has(it)) ? freeName(plan, part, own) : own;
  if (!isEarly && plan.gone.has(part.id))
    plan.cautions.push(
      `Between two of the generated migrations, ${describe(part)} does not exist, since it depends on something that the first migration changes.`,
    );
  const sql = phrase("CREATE", unique && "UNIQUE", "INDEX CONCURRENTLY", name, body);
  return [{ sql, pace: isEarly ? "early" : "concurrent" }, name];
}

export function createIndexOnline(plan: Plan, index: Index): Statement[] {
  // The index of a partitioned table adopts those of the partitions, which are built first.
  if (isPartitioned(plan, index)) return [{ sql: index.create }];
  const [build, name] = building(plan, index, index.unique, index.body);
  const [prefix, own] = splitName(index.name);
  return name === own ? [build] : [build, { sql: `ALTER INDEX ${prefix}${name} RENAME TO ${own}` }];
}

export function addConstraintOnline(plan: Plan, constraint: Constraint): Statement[] {
  const { name, relation, type, index, create, claims } = constraint;
  const plain = [{ sql: create }];
  if (!constraint.valid || create.endsWith(" NOT ENFORCED")) return plain;
  if (index && isPartitioned(plan, constraint)) return plain;
  if (index) {
    const [build, built] = building(plan, constraint, true, index.body);
    const sql = `ALTER TABLE ${relation} ADD CONSTRAINT ${name} ${type.toUpperCase()} USING INDEX ${built}${index.deferral}`;
    return [build, { sql }];
  }
  if (claims) warnOfBlocking(plan, constraint, "PostgreSQL cannot build the index of such a constraint concurrently");
  else if (type === "foreign key" && isPartitioned(plan, constraint) && plan.to.version < 18)
    warnOfBlocking(
      plan,
      constraint,
      "before version 18, the foreign key of a partitioned table cannot be validated later",
    );
  else return [{ sql: `${create} NOT VALID` }, validation(plan, relation, name)];
  return plain;
}

export function validation({ online }: Plan, relation: string, constraint: string): Statement {
  return { sql: `ALTER TABLE ${relation} VALIDATE CONSTRAINT ${constraint}`, pace: online ? "validation" : undefined };
}

/** SET NOT NULL does not scan the table if a valid check already proves that the column has no nulls. */
export function setNotNull(plan: Plan, column: Column): Statement[] {
  const { relation, name } = column;
  const set = { sql: `ALTER TABLE ${relation} ALTER COLUMN ${name} SET NOT NULL` };
  if (!isInUse(plan, column)) return [set];
  const check = passingName(name, "is_set");
  // For a value of a composite type, IS NOT NULL would ask about each attribute.
  const test =
    plan.to.parts.get(`TYPE ${column.type.base}`)?.kind === "composite" ? "IS DISTINCT FROM NULL" : "IS NOT NULL";
  return [
    { sql: `ALTER TABLE ${relation} ADD CONSTRAINT ${check} CHECK (${name} ${test}) NOT VALID` },
    validation(plan, relation, check),
    set,
    { sql: `ALTER TABLE ${relation} DROP CONSTRAINT ${check}` },
  ];
}

/** Says whether an index can be dropped after the rest of the change, since nothing waits for it to go. */
export function canDropLate(plan: Plan, index: Index): boolean {
  const isWanted = [...plan.to.parts.values()].some(({ claims }) => claims?.includes(`class ${index.name}`));
  const isUndisturbed = index.needs.every((id) => isKept(plan, id) && !plan.retyped.has(id));
  return isInUse(plan, index) && !isPartitioned(plan, index) && !isWanted && isUndisturbed;
}
