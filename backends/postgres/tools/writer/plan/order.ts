import type { Column, Part } from "../model.js";
import { sequenceClauses } from "../sequences.js";
import { literal, splitName } from "../sql.js";
import { comesUnasked, isBornLinked, orderCopies } from "./copies.js";
import { isKept } from "./fates.js";
import { canMerge, merge, preferAfter, runAfter, type Step } from "./graph.js";
import { defaultOf, type Plan, partOf } from "./plan.js";

/** Says which steps must precede which, and joins those that one statement can do. */
export function orderSteps(plan: Plan): void {
  orderDrops(plan);
  orderMaking(plan);
  mergeIntoTables(plan);
  orderCopies(plan);
  mergeClauses(plan);
  mergeDrops(plan);
  followBodies(plan);
  followPolicies(plan);
}

function orderDrops(plan: Plan): void {
  const { reset, drop, aside, make } = plan.steps;
  for (const { id, kind, needs, holder } of plan.from.parts.values()) {
    runAfter(drop.get(id) ?? make.get(id), reset.get(id));
    runAfter(aside.get(id), reset.get(id));
    for (const needed of needs) {
      runAfter(drop.get(needed), drop.get(id) ?? make.get(id));
      // The DROP of a function or a cast names types by their old names.
      if (!aside.has(id) && !holder && kind !== "table") runAfter(aside.get(needed), drop.get(id));
    }
    if (holder) runAfter(drop.get(holder), drop.get(id));
    if (aside.has(id)) runAfter(drop.get(id), make.get(id));
  }
}

function orderMaking(plan: Plan): void {
  const { drop, aside, make } = plan.steps;
  const freeing = new Map<string, Step | undefined>();
  for (const { id, claims = [] } of plan.from.parts.values())
    for (const name of [id, ...claims]) freeing.set(name, aside.get(id) ?? drop.get(id));
  for (const step of make.values()) {
    const { part } = step;
    // An identity column takes a narrower type only once its sequence's bounds fit that type.
    if (part.kind === "sequence" && part.identity && isKept(plan, part.id)) runAfter(make.get(part.holder ?? ""), step);
    else for (const id of part.needs) runAfter(step, make.get(id));
    for (const name of [part.id, ...(part.claims ?? [])]) runAfter(step, freeing.get(name));
    if (part.kind === "column" && isKept(plan, part.id)) clearColumn(plan, part);
    // A column has either a default or an identity.
    if (part.kind === "sequence" && part.identity)
      runAfter(step, drop.get(defaultOf(plan.from, part.holder)?.id ?? ""));
    if (part.kind === "default")
      for (const it of plan.dependents.get(part.holder ?? "") ?? [])
        if (it.kind === "sequence") runAfter(step, drop.get(it.id));
    if (part.kind === "constraint" && part.type === "primary key")
      for (const it of plan.dependents.get(part.holder ?? "") ?? [])
        if (it.kind === "constraint" && it.type === part.type) runAfter(step, drop.get(it.id));
  }
}

/** Has whatever stands in the way of a column's change dropped first. A parent table's ALTER changes its children too. */
function clearColumn(plan: Plan, column: Column): void {
  const { drop, make } = plan.steps;
  const isRetyped = plan.retyped.has(column.id);
  const losesNotNull = partOf(plan.from, "column", column.id)?.notNull !== column.notNull;
  const obstacles = (plan.dependents.get(column.id) ?? []).flatMap(({ id, kind }) => {
    if (isRetyped) return drop.get(id) ?? (kind === "column" ? make.get(id) : undefined) ?? [];
    return (losesNotNull && (kind === "constraint" || kind === "sequence") && drop.get(id)) || [];
  });
  for (let it: Part | undefined = column; it; it = plan.to.parts.get(it.copy?.of ?? ""))
    for (const obstacle of obstacles) if (isKept(plan, it.id)) runAfter(make.get(it.id), obstacle);
}

function freshSteps(plan: Plan): Step[] {
  return [...plan.fresh].flatMap((id) => plan.steps.make.get(id) ?? []);
}

/** A new table is created with its columns and its parents, and a serial column with its sequence. */
function mergeIntoTables(plan: Plan): void {
  const { make } = plan.steps;
  for (const step of freshSteps(plan)) {
    const { part } = step;
    const host = plan.fresh.has(part.holder ?? "") ? make.get(part.holder ?? "") : undefined;
    if (!host) continue;
    if (part.kind === "column" || (part.kind === "link" && isBornLinked(plan, part))) merge(step, host);
    if (part.kind === "sequence" && isSerial(plan, part)) {
      for (const id of [part.id, `OWNER OF ${part.name}`, defaultOf(plan.to, part.holder)?.id]) {
        const guest = make.get(id ?? "");
        if (guest) merge(guest, host);
      }
    }
  }
}

function isSerial({ to, aside }: Plan, sequence: Part & { kind: "sequence" }): boolean {
  const { id, name, holder, options, usualName } = sequence;
  const column = partOf(to, "column", holder);
  if (!column?.notNull || !column.local || column.copy || partOf(to, "table", column.holder)?.ofType) return false;
  const isPlain =
    usualName && !aside.has(id) && options.type === column.type.sql && sequenceClauses(options).length === 0;
  return isPlain && defaultOf(to, holder)?.clause === `DEFAULT nextval(${literal(name)}::regclass)`;
}

/** A default or a constraint is written into the CREATE of what holds it, unless it needs something that comes later. */
function mergeClauses(plan: Plan): void {
  for (const step of freshSteps(plan)) {
    const { part } = step;
    const host = plan.fresh.has(part.holder ?? "") ? plan.steps.make.get(part.holder ?? "") : undefined;
    if (!host || step.host || !part.clause || comesUnasked(plan, part) || comesUnasked(plan, host.part)) continue;
    // CREATE TABLE makes one constraint of two keys that have the same index.
    const body = indexBody(part);
    if (body && host.guests.some((guest) => indexBody(guest.part) === body)) continue;
    if (canMerge(step, host)) merge(step, host);
  }
}

function indexBody(part: Part): string | undefined {
  return part.kind === "constraint" ? part.index?.body.replace(/ WITH \(.*/s, "") : undefined;
}

/** A part needs no DROP of its own if the DROP of what holds it can come at the same moment. */
function mergeDrops(plan: Plan): void {
  const { drop } = plan.steps;
  for (let merged = true; merged; ) {
    merged = false;
    for (const step of drop.values()) {
      const host = drop.get(step.part.holder ?? "");
      if (!host || step.host || mustDetach(plan, step.part) || !canMerge(step, host)) continue;
      merge(step, host);
      merged = true;
    }
  }
}

/** The server drops no partition of a table that a foreign key refers to, until the partition is detached. */
function mustDetach(plan: Plan, part: Part): boolean {
  if (part.kind !== "link" || !part.bound) return false;
  const isReferredTo = (key: Part): boolean =>
    key.relation === part.parents[0] &&
    key.claims !== undefined &&
    !!plan.dependents.get(key.id)?.some(({ id, kind }) => kind === "constraint" && isKept(plan, id));
  return [...plan.from.parts.values()].some(isReferredTo);
}

/**
 * The server does not record what a quoted body uses. Yet a new default, index or materialized view may run the function
 * at once, so where the order is free, a function follows the objects whose names are in its body.
 */
function followBodies(plan: Plan): void {
  const named = new Map<string, Step[]>();
  const word = (name: string): string => splitName(name.replace(/\(.*/s, ""))[1].replaceAll('"', "").toLowerCase();
  for (const step of plan.steps.make.values()) {
    const { kind, name, claims } = step.part;
    if (kind === "column" || (claims && kind !== "index" && kind !== "constraint"))
      named.set(word(name), [...(named.get(word(name)) ?? []), step]);
  }
  for (const step of plan.steps.make.values()) {
    if (step.part.kind !== "routine") continue;
    const words = new Set(step.part.body.toLowerCase().match(/[\p{L}\p{N}_$]+/gu));
    for (const used of [...words].flatMap((it) => named.get(it) ?? []))
      if (used.part.kind !== "column" || words.has(word(used.part.relation))) preferAfter(step, used);
  }
}

/** A materialized view is filled at once, and would stay empty if it read a table whose policies are not back yet. */
function followPolicies(plan: Plan): void {
  const fresh = freshSteps(plan);
  const policies = fresh.filter(({ part }) => part.id.startsWith("POLICY ") && isKept(plan, part.holder));
  for (const step of fresh.filter(({ part }) => part.kind === "view" && part.materialized))
    for (const policy of policies) preferAfter(step, policy);
}
