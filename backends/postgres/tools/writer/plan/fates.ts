import { inOneWording } from "../../wording.js";
import { type Attribute, type Column, type Link, type Model, type Part, refuse } from "../model.js";

/** What a change does with each part. A part that is both `gone` and `fresh` is replaced. */
export interface Fates {
  from: Model;
  to: Model;
  gone: Set<string>;
  fresh: Set<string>;
  /** The kept columns whose type or collation changes, or whose type is replaced. */
  retyped: Set<string>;
  /** The replaced parts that stay under another name until their successor has taken over. */
  aside: Set<string>;
  /** The parts of `from` that need a part, by that part's id. */
  dependents: Map<string, Part[]>;
}

export function decideFates(from: Model, to: Model): Fates {
  const dependents = new Map<string, Part[]>([...from.parts.keys()].map((id) => [id, []]));
  for (const part of from.parts.values()) for (const id of part.needs) dependents.get(id)?.push(part);
  const fates: Fates = {
    from,
    to,
    gone: new Set(),
    fresh: new Set(),
    retyped: new Set(),
    aside: new Set(),
    dependents,
  };
  for (const old of from.parts.values()) {
    const next = to.parts.get(old.id);
    if (!next || differsInEssence(old, next, to.version)) fates.gone.add(old.id);
  }
  for (const id of checksToRewrite(from, to)) if (from.parts.has(id)) fates.gone.add(id);
  // Each part that goes may take others with it.
  for (let known = -1; known !== fates.gone.size + fates.retyped.size; ) {
    known = fates.gone.size + fates.retyped.size;
    for (const old of from.parts.values()) spread(fates, old);
  }
  for (const id of to.parts.keys()) if (!from.parts.has(id) || fates.gone.has(id)) fates.fresh.add(id);
  for (const old of from.parts.values()) {
    if (isReplaced(fates, old.id) && (old.kind === "sequence" || isInKeptColumn(fates, old))) fates.aside.add(old.id);
    refuseImpossible(fates, old);
  }
  return fates;
}

export function isReplaced({ gone, to }: Fates, id: string): boolean {
  return gone.has(id) && to.parts.has(id);
}

export function isKept({ from, gone }: Fates, id: string | undefined): boolean {
  return id !== undefined && from.parts.has(id) && !gone.has(id);
}

export function linkOf({ parts }: Model, { relation }: Part): Link | undefined {
  const link = parts.get(`PARENT OF ${relation}`);
  return link?.kind === "link" ? link : undefined;
}

export function isSameText(left: string, right: string): boolean {
  return left === right || inOneWording(left) === inOneWording(right);
}

/**
 * A table can join a parent only if their checks are stored alike. The server stores some expressions in another way
 * once it has read them back, so such a check is written anew on both sides.
 */
function checksToRewrite(from: Model, to: Model): string[] {
  return [...to.parts.values()].flatMap((part) => {
    if (part.kind !== "constraint" || part.type !== "check" || !part.copy) return [];
    const joins = from.parts.has(part.holder ?? "") && linkOf(from, part)?.definition !== linkOf(to, part)?.definition;
    const texts = [part.id, part.copy.of].map((id) => from.parts.get(id)?.definition);
    return joins && texts[0] !== texts[1] && /ARRAY| (AND|OR) /.test(part.definition) ? [part.id, part.copy.of] : [];
  });
}

/** Says whether no statement can turn the one part into the other. */
function differsInEssence(old: Part, next: Part, version: number): boolean {
  if (old.kind !== next.kind) return true;
  if (old.kind === "enum" && next.kind === "enum")
    return JSON.stringify(next.labels.filter((label) => old.labels.includes(label))) !== JSON.stringify(old.labels);
  if (old.kind === "composite" && next.kind === "composite") {
    const kept = old.attributes.filter(({ name }) => next.attributes.some((it) => it.name === name));
    return !beginsWith(next.attributes, kept);
  }
  if (old.kind === "view" && next.kind === "view" && !old.materialized)
    return !beginsWith(next.attributes, old.attributes);
  if (old.kind === "routine" && next.kind === "routine") return old.signature !== next.signature;
  if (old.kind === "column" && next.kind === "column") {
    if (!next.generated) return old.generated?.stored === false;
    if (old.generated?.stored !== next.generated.stored) return true;
    return version < 17 && !isSameText(old.generated.expression, next.generated.expression);
  }
  if (old.kind === "constraint" && next.kind === "constraint" && old.valid && !next.valid) return true;
  if (old.kind === "trigger" && old.copy?.of !== next.copy?.of) return true;
  return old.kind !== "default" && !isSameText(old.definition, next.definition);
}

function beginsWith(all: readonly Attribute[], first: readonly Attribute[]): boolean {
  return first.every(({ name, type }, at) => all[at]?.name === name && all[at].type === type);
}

/** The sorts of part that are altered, and not made again, when something that they have needed goes for good. */
const DURABLE = new Set<Part["kind"]>(["table", "column", "sequence", "extension", "domain", "composite"]);

function spread(fates: Fates, old: Part): void {
  const { from, to, gone, retyped } = fates;
  const next = to.parts.get(old.id);
  spreadAmongCopies(fates, old, next);
  if (!next || gone.has(old.id)) return;
  if (old.holder && gone.has(old.holder) && (old.kind !== "sequence" || old.identity)) gone.add(old.id);
  if (
    old.kind === "column" &&
    next.kind === "column" &&
    (old.type.sql !== next.type.sql || old.collation !== next.collation)
  )
    retyped.add(old.id);
  for (const needed of old.needs.flatMap((id) => from.parts.get(id) ?? [])) {
    if (needed.kind === "column" && retyped.has(needed.id) && !survivesRetyping(fates, old, next, needed))
      gone.add(old.id);
    if (!gone.has(needed.id)) continue;
    if (old.kind === "column" && canStepAside(needed) && to.parts.has(needed.id)) retyped.add(old.id);
    else if (!DURABLE.has(old.kind) || (to.parts.has(needed.id) && next.needs.includes(needed.id))) gone.add(old.id);
  }
}

function canStepAside({ kind }: Part): boolean {
  return kind === "enum" || kind === "domain" || kind === "composite" || kind === "collation";
}

/** Says whether the server carries a part through a change of a column's type, and leaves it as it is meant to be. */
function survivesRetyping({ to, gone }: Fates, old: Part, next: Part, column: Column): boolean {
  const after = to.parts.get(column.id);
  const isResized =
    after?.kind === "column" && after.type.base === column.type.base && !column.needs.some((id) => gone.has(id));
  // The server names the indexes of partitions anew.
  if (old.copy && !old.copy.automatic && old.kind !== "column") return false;
  if (old.kind === "column") return next.kind === "column" && !next.generated;
  if (old.kind === "index") return old.plain;
  if (old.kind === "constraint") return isResized || ["primary key", "unique", "not null"].includes(old.type);
  return old.kind === "sequence" || old.kind === "ownership" || (old.kind === "default" && isResized);
}

/** While a table keeps its parent, the copy of an index, a constraint or a trigger comes and goes only with its source. */
function spreadAmongCopies(fates: Fates, old: Part, next: Part | undefined): void {
  const link = linkOf(fates.from, old);
  if (!link || old.kind === "column" || !isKept(fates, link.id)) return;
  const isLocal = (part: Part | undefined): boolean => part?.kind === "constraint" && part.local;
  if (!link.bound && next?.copy && isLocal(old) !== isLocal(next)) fates.gone.add(old.id);
  if (!old.copy) return;
  if (fates.gone.has(old.id)) fates.gone.add(old.copy.of);
  else if (fates.gone.has(old.copy.of) && !isLocal(old)) fates.gone.add(old.id);
}

function isInKeptColumn(fates: Fates, part: Part): boolean {
  const users = canStepAside(part) ? (fates.dependents.get(part.id) ?? []) : [];
  return users.some((user) => (user.kind === "column" ? isKept(fates, user.id) : isInKeptColumn(fates, user)));
}

function refuseImpossible(fates: Fates, old: Part): void {
  const next = fates.to.parts.get(old.id);
  const cause = old.needs.find((id) => isReplaced(fates, id) || fates.retyped.has(id));
  const because = cause ? `It depends on ${cause}, which changes.` : "";
  if (old.kind === "table" && !old.foreign && isReplaced(fates, old.id))
    refuse(
      old,
      `PostgreSQL would have to drop the table and create it again. ${because || "Its partitioning changes."}`,
    );
  if (old.kind === "composite" && next?.kind === "composite" && fates.aside.has(old.id)) {
    const [before, after] = [old, next].map(({ attributes }) => attributes.map(({ name }) => name).join());
    if (before !== after) refuse(old, "a column holds values of the type, and its attributes would change places.");
  }
  if (old.kind !== "column" || next?.kind !== "column" || !isKept(fates, `TABLE ${old.relation}`)) return;
  // A generated column holds no data of its own, and may be made again.
  if (fates.gone.has(old.id) && !old.generated)
    refuse(
      old,
      `PostgreSQL would have to drop the column and add it again. ${because || "How it is generated changes."}`,
    );
  if (fates.gone.has(old.id) && !next.generated) refuse(old, "PostgreSQL cannot store the values of a virtual column.");
  if (old.partitions && fates.retyped.has(old.id))
    refuse(old, "the table is partitioned by the column, whose type changes.");
  const link = linkOf(fates.to, next);
  const staysLocal = !link || !isKept(fates, link.id) || old.local;
  if (!staysLocal && !fates.gone.has(old.id) && fates.gone.has(old.copy?.of ?? "") && !isKept(fates, next.copy?.of))
    refuse(old, "the column would be dropped with its parent table's, and its values lost.");
  if (!link?.bound && next.local !== staysLocal)
    refuse(old, "no statement changes whether an existing column is a table's own, or only inherited.");
}
