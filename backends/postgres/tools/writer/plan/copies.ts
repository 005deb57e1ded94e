import type { Link, Part } from "../model.js";
import { isKept, linkOf } from "./fates.js";
import { runAfter } from "./graph.js";
import { type Plan, partOf } from "./plan.js";

/**
 * Says whether CREATE TABLE names the table's parents. A partition with an index that the server would name otherwise
 * is created alone, and attached once it has its indexes.
 */
export function isBornLinked(plan: Plan, link: Link): boolean {
  if (!plan.fresh.has(String(link.holder))) return false;
  const isByHand = ({ relation, copy }: Part): boolean => relation === link.relation && copy?.automatic === false;
  return !link.bound || ![...plan.to.parts.values()].some(isByHand);
}

/** Says whether the server creates a new part by itself, as a copy of a parent table's or of a composite type's. */
export function comesUnasked(plan: Plan, part: Part): boolean {
  if (part.kind === "column" && partOf(plan.to, "table", part.holder)?.ofType)
    return plan.fresh.has(String(part.holder)) || !!partOf(plan.from, "table", part.holder)?.ofType;
  const link = linkOf(plan.to, part);
  if (!link || !part.copy?.automatic) return false;
  const isIndexed = part.claims !== undefined;
  // Only the index of a single table can be built concurrently. The parent's index then adopts it.
  if (isIndexed && plan.online && isKept(plan, part.holder)) return false;
  if (isKept(plan, link.id) || plan.steps.make.get(link.id)?.host) return true;
  return isIndexed || part.kind === "trigger" || (part.kind === "constraint" && part.type === "foreign key");
}

/** Says whether the server drops a part by itself, with the part that it is a copy of. */
export function goesUnasked(plan: Plan, part: Part): boolean {
  if (part.kind === "column" && partOf(plan.from, "table", part.holder)?.ofType)
    return !!partOf(plan.to, "table", part.holder)?.ofType;
  if (!part.copy) return false;
  const isLocal = (part.kind === "column" || part.kind === "constraint") && part.local;
  return part.kind === "trigger" || (isKept(plan, linkOf(plan.from, part)?.id) && !isLocal);
}

export function orderCopies(plan: Plan): void {
  const { drop, make } = plan.steps;
  for (const part of plan.from.parts.values()) {
    const link = linkOf(plan.from, part);
    if (!link || !part.copy) continue;
    const [unlinking, source] = [drop.get(link.id), part.copy.of];
    if (unlinking) {
      runAfter(drop.get(source), unlinking);
      if (part.kind === "column") runAfter(make.get(source), unlinking);
      if (!isKept(plan, link.holder)) continue;
      runAfter(drop.get(part.id), unlinking);
      runAfter(make.get(part.id), unlinking);
    } else if (goesUnasked(plan, part) && part.kind === "column") runAfter(drop.get(source), drop.get(part.id));
    else runAfter(drop.get(part.id), drop.get(source));
  }
  for (const part of plan.to.parts.values()) {
    const link = linkOf(plan.to, part);
    if (!link) continue;
    const [own, linking, source] = [make.get(part.id), make.get(link.id), make.get(part.copy?.of ?? "")];
    const attaching = isKept(plan, link.id) || linking?.host ? undefined : linking;
    if (part.kind === "column" && attaching) runAfter(attaching, own);
    if (!source) continue;
    if (plan.fresh.has(part.id) && comesUnasked(plan, part)) {
      runAfter(own, source);
      runAfter(own, linking);
    } else if (attaching) {
      runAfter(attaching, own);
      runAfter(attaching, source);
    } else if (isKept(plan, link.id) && plan.fresh.has(source.part.id)) runAfter(source, own);
    else runAfter(own, source);
  }
}
