import { describe, type Sequence } from "../model.js";
import { changedClauses } from "../sequences.js";
import { literal, passingName, splitName } from "../sql.js";
import { isKept } from "./fates.js";
import { type Plan, partOf } from "./plan.js";

const WHOLE_NUMBER = /^(smallint|integer|bigint)$/;

export function nameAside(name: string): string {
  const [prefix, own] = splitName(name);
  return prefix + passingName(own, "old");
}

/**
 * Returns the statement that lets a new sequence go on where its predecessor has stopped. Without a predecessor, the
 * sequence of a column that has rows goes on after their values.
 */
export function positioning(plan: Plan, { id, name, column, holder, options }: Sequence): string[] {
  if (plan.aside.has(id)) return [`SELECT setval(${literal(name)}, last_value, is_called) FROM ${nameAside(name)}`];
  const type = partOf(plan.to, "column", holder)?.type;
  if (!column || !isKept(plan, holder) || type?.array || !WHOLE_NUMBER.test(type?.base ?? "")) return [];
  // The column may get its new type only after this statement.
  const isWhole = WHOLE_NUMBER.test(partOf(plan.from, "column", holder)?.type.base ?? "");
  const value = isWhole ? column.name : `${column.name}::${type?.base}`;
  const [last, reaches] = BigInt(options.increment) > 0n ? [`max(${value})`, ">="] : [`min(${value})`, "<="];
  const sql = `SELECT setval(${literal(name)}, ${last}) FROM ${column.relation} HAVING ${last} ${reaches} ${options.start}`;
  // Forced row security would hide rows even from the table's owner.
  const forced = plan.to.parts.get(`TABLE ${column.relation}`)?.settings.forced;
  return forced?.reset ? [forced.reset, sql, forced.set] : [sql];
}

export function alterSequence(plan: Plan, old: Sequence, next: Sequence): string[] {
  const { name, column, identity, options } = next;
  const statements: string[] = [];
  if (identity !== old.identity)
    statements.push(`ALTER TABLE ${column?.relation} ALTER COLUMN ${column?.name} SET GENERATED ${identity}`);
  const clauses = changedClauses(old.options, options);
  if (clauses.length === 0) return statements;
  const alter = `ALTER SEQUENCE ${name} ${clauses.join(" ")}`;
  if (BigInt(options.min) > BigInt(old.options.max) || BigInt(options.max) < BigInt(old.options.min)) {
    plan.losses.push(`The sequence ${name} restarts, since its new range does not overlap its old range.`);
    return [...statements, `${alter} RESTART`];
  }
  const rises = BigInt(options.increment) > 0n;
  const skips = rises ? BigInt(options.min) > BigInt(old.options.min) : BigInt(options.max) < BigInt(old.options.max);
  if (!skips) return [...statements, alter];
  // The server refuses a bound that the sequence has not reached yet.
  const [bound, short] = rises ? [options.min, "<"] : [options.max, ">"];
  plan.cautions.push(`If ${describe(next)} has not reached ${bound}, it skips ahead to that value.`);
  return [
    ...statements,
    `SELECT setval(${literal(name)}, ${bound}, false) FROM ${name} WHERE last_value ${short} ${bound}`,
    alter,
  ];
}
