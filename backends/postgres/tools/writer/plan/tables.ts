import { type Column, describe, type Part, type Table } from "../model.js";
import { block, inSingleBrackets, phrase } from "../sql.js";
import { conversionOf } from "./conversion.js";
import { comesUnasked } from "./copies.js";
import { isKept, isSameText, linkOf } from "./fates.js";
import type { Statement, Step } from "./graph.js";
import { isInUse, setNotNull, warnOfBlocking } from "./online.js";
import { defaultOf, type Plan, partOf } from "./plan.js";

const SERIALS: Record<string, string> = { smallint: "smallserial", integer: "serial", bigint: "bigserial" };

function columnLine({ name, type, collation, generated, notNull }: Column, guests: readonly Step[]): string {
  const parts = guests.map(({ part }) => part);
  if (parts.some(({ kind }) => kind === "ownership")) return `${name} ${SERIALS[type.sql]} NOT NULL`;
  return phrase(
    name,
    type.sql,
    collation && `COLLATE ${collation}`,
    notNull && "NOT NULL",
    generated &&
      inSingleBrackets(`GENERATED ALWAYS AS (${generated.expression}) ${generated.stored ? "STORED" : "VIRTUAL"}`),
    ...parts.map(({ clause }) => clause),
  );
}

const CONSTRAINT_ORDER = ["not null", "primary key", "unique", "exclusion", "check"];

/** Returns the guests of a step in the order in which its statement has them. */
export function guestsInOrder({ guests }: Step): Step[] {
  const place = ({ part }: Step): number => {
    if (part.kind === "column") return part.position - 2 ** 16;
    return part.kind === "constraint" ? CONSTRAINT_ORDER.indexOf(part.type) : 0;
  };
  return guests.toSorted((a, b) => place(a) - place(b));
}

export function createTable(plan: Plan, table: Table, step: Step): string {
  const lines = guestsInOrder(step).flatMap(({ part, guests }) => {
    if (part.kind === "column") return comesUnasked(plan, part) ? [] : columnLine(part, guests);
    return part.clause ?? [];
  });
  const link = step.guests.map(({ part }) => part).find((part) => part.kind === "link");
  const source = link?.bound ? `PARTITION OF ${link.parents[0]}` : table.ofType && `OF ${table.ofType}`;
  const parents = link && (link.bound ?? `INHERITS (${link.parents.join(", ")})`);
  return phrase(table.create, source, (lines.length > 0 || !source) && block(lines), parents, ...table.tail);
}

export function addColumn(plan: Plan, column: Column, { guests }: Step): string {
  if (column.generated && plan.gone.has(column.id))
    plan.cautions.push(
      `The generated column ${column.relation}.${column.name} is dropped and added again, so it becomes the last column of its table.`,
    );
  const isFilled = guests.some(({ part }) => part.kind === "sequence" || (part.kind === "default" && part.volatile));
  if (isInUse(plan, column) && (isFilled || column.generated?.stored))
    warnOfBlocking(plan, column, "PostgreSQL rewrites the table to give each row a value of its own");
  else if (isInUse(plan, column) && column.needs.some((id) => hasConstraints(plan, id)))
    warnOfBlocking(plan, column, "PostgreSQL rewrites the table to check the constraints of the column's domain");
  return `ALTER TABLE ${column.relation} ADD COLUMN ${columnLine(column, guests)}`;
}

function hasConstraints({ to }: Plan, id: string): boolean {
  const domain = partOf(to, "domain", id);
  return !!domain && ("not null" in domain.settings || [...to.parts.values()].some(({ holder }) => holder === id));
}

/** Returns the statements that make a new column differ from the column or the attribute that it was copied from. */
export function departures(plan: Plan, column: Column): string[] {
  const link = linkOf(plan.to, column);
  const inherits = link && (isKept(plan, link.id) || plan.steps.make.get(link.id)?.host);
  const source = inherits ? partOf(plan.to, "column", column.copy?.of) : undefined;
  const alter = `ALTER TABLE ${column.relation} ALTER COLUMN ${column.name}`;
  const only = alter.replace("TABLE", "TABLE ONLY");
  return [
    comesUnasked(plan, column) && column.notNull && !source?.notNull && `${alter} SET NOT NULL`,
    source?.notNull && !column.notNull && !column.constrained && `${alter} DROP NOT NULL`,
    defaultOf(plan.to, source?.id) && !defaultOf(plan.to, column.id) && `${only} DROP DEFAULT`,
    source?.settings.storage &&
      !column.settings.storage &&
      source.settings.storage.reset?.replace(/^.*(?= SET )/s, () => only),
  ].filter((sql) => typeof sql === "string");
}

/** Says whether a new column gets its default from the parent table's column. */
export function inheritsDefault(plan: Plan, { holder, clause }: Part): boolean {
  const column = partOf(plan.to, "column", holder);
  if (!column || !plan.fresh.has(column.id) || !comesUnasked(plan, column)) return false;
  const source = defaultOf(plan.to, column.copy?.of);
  if (!source || source.clause !== clause) return false;
  const isUnchanged = isKept(plan, source.id) && plan.from.parts.get(source.id)?.clause === clause;
  return isUnchanged || !!plan.steps.make.get(source.id)?.host || inheritsDefault(plan, source);
}

export function alterColumn(plan: Plan, old: Column, next: Column): Statement[] {
  const alter = `ALTER TABLE ${next.relation} ALTER COLUMN ${next.name}`;
  // While a table keeps its parent, the parent's ALTER reaches it too.
  const source = isKept(plan, linkOf(plan.from, old)?.id) && isKept(plan, old.copy?.of) ? old.copy?.of : undefined;
  const [oldSource, nextSource] = [partOf(plan.from, "column", source), partOf(plan.to, "column", source)];
  const statements: Statement[] = [];
  if (old.generated && !next.generated && !oldSource?.generated) statements.push({ sql: `${alter} DROP EXPRESSION` });
  if (plan.retyped.has(old.id) && !source)
    statements.push({ sql: `${alter} TYPE ${retyping(plan, old, next)}`, retypes: next.relation });
  if (old.generated && next.generated && !source && !isSameText(old.generated.expression, next.generated.expression)) {
    statements.push({ sql: `${alter} SET EXPRESSION AS (${next.generated.expression})` });
    if (next.generated.stored) warnOfBlocking(plan, next, "PostgreSQL rewrites the table to compute the column");
  }
  const wasNotNull = nextSource && nextSource.notNull !== oldSource?.notNull ? nextSource.notNull : old.notNull;
  // From version 18 on, a child's own NOT NULL outlasts its parent's.
  if (!next.notNull && (wasNotNull || (old.notNull && plan.to.version >= 18)))
    statements.push({ sql: `${alter} DROP NOT NULL` });
  return [...statements, ...(next.notNull && !wasNotNull ? setNotNull(plan, next) : [])];
}

function retyping(plan: Plan, old: Column, next: Column): string {
  const { using, loss, isSilent, rewrites } = conversionOf(plan, old, next);
  const holdsValues = !next.generated && !partOf(plan.to, "table", next.holder)?.foreign;
  if (loss && holdsValues) plan.losses.push(`${describe(next).replace("t", "T")} ${loss}.`);
  if (isSilent && holdsValues) plan.silentChanges.push(`${next.relation}.${next.name}`);
  if (isInUse(plan, next) && rewrites) warnOfBlocking(plan, next, "PostgreSQL rewrites the table to change the type");
  else if (isInUse(plan, next) && (old.collation !== next.collation || isChecked(plan, old)))
    warnOfBlocking(plan, next, "PostgreSQL checks the column's constraints or builds its indexes again");
  return phrase(next.type.sql, next.collation && `COLLATE ${next.collation}`, holdsValues && using && `USING ${using}`);
}

function isChecked(plan: Plan, { id }: Column): boolean {
  const isScanned = (part: Part): boolean =>
    part.kind === "constraint" && (part.type === "check" || part.type === "exclusion");
  return (plan.dependents.get(id) ?? []).some((part) => isKept(plan, part.id) && isScanned(part));
}
