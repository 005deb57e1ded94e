import { type Composite, describe, type Enum, type Part, refuse } from "../model.js";
import { literal, splitName } from "../sql.js";
import { comesUnasked, goesUnasked } from "./copies.js";
import { isKept, isSameText } from "./fates.js";
import type { Statement, Step } from "./graph.js";
import { addConstraintOnline, canDropLate, createIndexOnline, isInUse, validation, warnOfBlocking } from "./online.js";
import type { Plan } from "./plan.js";
import { alterSequence, nameAside, positioning } from "./positions.js";
import { addColumn, alterColumn, createTable, departures, guestsInOrder, inheritsDefault } from "./tables.js";

/** Writes the SQL of a step and its guests, and adds to the plan's losses and cautions. */
export function statementsOf(plan: Plan, step: Step): Statement[] {
  const { action, part } = step;
  const old = plan.from.parts.get(part.id);
  let written: (string | Statement)[];
  if (action === "reset") written = resets(plan, part);
  else if (action === "aside") written = [part.naming?.rename(splitName(nameAside(part.name))[1]) ?? ""];
  else if (action === "drop") written = drop(plan, part);
  else if (!old || plan.fresh.has(part.id)) written = [...create(plan, step), ...finish(plan, step)];
  else written = [...alter(plan, old, part), ...changedSettings(plan, old, part)];
  const unchecked = action === "make" && part.kind === "routine" && part.body !== "";
  return written.filter((it) => it !== "").map((it) => (typeof it === "string" ? { sql: it, unchecked } : it));
}

const REPEATABLE = /^DROP ((MATERIALIZED )?VIEW|FUNCTION|PROCEDURE|TRIGGER|POLICY)(?= (?!IF EXISTS ))/;

function drop(plan: Plan, part: Part): (string | Statement)[] {
  const { id, name } = part;
  if (part.kind === "sequence" && !plan.aside.has(id))
    plan.losses.push(`The sequence ${name} is dropped, and its current value is lost.`);
  if (part.loss) plan.losses.push(part.loss);
  if (Object.values(part.settings).some(({ secret }) => secret))
    plan.losses.push(`The password of ${describe(part)} is dropped, and no migration can put it back.`);
  if (goesUnasked(plan, part)) return [];
  if (plan.aside.has(id) && !(part.kind === "sequence" && part.identity))
    return [part.drop.slice(0, -name.length) + nameAside(name)];
  if (part.kind === "index" && canDropLate(plan, part))
    return [{ sql: `DROP INDEX CONCURRENTLY ${name}`, pace: "concurrent" }];
  // On a new database, an object that a repeatable migration makes is not there yet.
  if (plan.to.parts.has(id) && REPEATABLE.test(part.drop)) return [part.drop.replace(REPEATABLE, "$& IF EXISTS")];
  if (part.kind !== "subscription" || part.settings.slot_name?.set.endsWith("= NONE)")) return [part.drop];
  plan.cautions.push(
    `The subscription ${name} is dropped without its replication slot. Drop the slot on the publisher.`,
  );
  return [`ALTER ${id} DISABLE`, `ALTER ${id} SET (slot_name = NONE)`, part.drop];
}

function create(plan: Plan, step: Step): (string | Statement)[] {
  const { part, guests } = step;
  if (comesUnasked(plan, part) || (part.kind === "default" && inheritsDefault(plan, part))) return [];
  if (part.blocks && isKept(plan, part.holder)) warnOfBlocking(plan, part, part.blocks);
  if (part.kind === "view" && part.materialized && plan.gone.has(part.id))
    warnOfBlocking(plan, part, "its readers wait until it is filled again");
  switch (part.kind) {
    case "table":
      return [createTable(plan, part, step)];
    case "column":
      return [addColumn(plan, part, step)];
    case "sequence":
      return [part.create, ...positioning(plan, part)];
    case "index":
      return isInUse(plan, part) ? createIndexOnline(plan, part) : [part.create];
    case "constraint":
      return isInUse(plan, part) ? addConstraintOnline(plan, part) : [part.create];
    default:
      return [[part.create, ...guests.map((guest) => guest.part.clause)].join("\n  ")];
  }
}

/** Returns the statements that give a new part, and the parts that were created with it, their settings. */
function finish(plan: Plan, step: Step): string[] {
  const { part } = step;
  if (part.unwritable) refuse(part, part.unwritable);
  if (part.caution) plan.cautions.push(part.caution);
  const settings = Object.values(part.settings);
  if (settings.some(({ secret }) => secret)) warnOfPlaceholder(plan, part);
  return [
    ...(part.kind === "column" ? departures(plan, part) : []),
    ...settings.filter(({ inline }) => !inline).map(({ set }) => set),
    ...guestsInOrder(step).flatMap((guest) => finish(plan, guest)),
  ];
}

function warnOfPlaceholder(plan: Plan, part: Part): void {
  plan.cautions.push(
    `The migration has a placeholder for the password of ${describe(part)}. Set the real password on each database.`,
  );
}

function alter(plan: Plan, old: Part, next: Part): (string | Statement)[] {
  if (old.kind === "column" && next.kind === "column") return alterColumn(plan, old, next);
  if (old.kind === "sequence" && next.kind === "sequence") return alterSequence(plan, old, next);
  if (old.kind === "enum" && next.kind === "enum") return addLabels(old, next);
  if (old.kind === "composite" && next.kind === "composite") return alterAttributes(plan, old, next);
  if (old.kind === "table" && next.kind === "table" && old.ofType !== next.ofType)
    return [`ALTER TABLE ${next.name} ${next.ofType ? `OF ${next.ofType}` : "NOT OF"}`];
  if (old.kind === "constraint" && next.kind === "constraint" && next.valid && !old.valid)
    return [validation(plan, next.relation, next.name)];
  if (isSameText(old.definition, next.definition)) return [];
  if (next.kind === "routine") warnOfStaleResults(plan, next);
  return next.kind === "default" ? [next.create] : [next.create.replace("CREATE", "CREATE OR REPLACE")];
}

/** The server computes nothing anew when a function is replaced, so an index on the function may then miss rows. */
function warnOfStaleResults(plan: Plan, routine: Part): void {
  for (const user of plan.dependents.get(routine.id) ?? []) {
    const remedy = isKept(plan, user.id) && !user.copy && remedyFor(user);
    if (remedy)
      plan.cautions.push(
        `The definition of ${describe(routine)} changes, and ${describe(user)} still relies on its old results. If the results change, ${remedy}.`,
      );
  }
}

function remedyFor(part: Part): string | undefined {
  if (part.kind === "index" || (part.kind === "constraint" && part.claims)) return "add a REINDEX";
  if (part.kind === "constraint") return "drop the constraint and add it again";
  if (part.kind === "column" && part.generated?.stored) return "update every row";
  return part.kind === "view" && part.materialized ? "refresh the view" : undefined;
}

function addLabels(old: Enum, { name, labels }: Enum): Statement[] {
  return labels.flatMap((label, at) => {
    if (old.labels.includes(label)) return [];
    const follower = labels.slice(at).find((it) => old.labels.includes(it));
    const place = follower === undefined ? "" : ` BEFORE ${literal(follower)}`;
    return { sql: `ALTER TYPE ${name} ADD VALUE ${literal(label)}${place}`, pace: "label", label };
  });
}

function alterAttributes(plan: Plan, old: Composite, next: Composite): string[] {
  const beyond = (these: Composite, those: Composite): Composite["attributes"] =>
    these.attributes.filter(({ name }) => !those.attributes.some((it) => it.name === name));
  const dropped = beyond(old, next);
  for (const { name } of dropped) plan.losses.push(`The values of the type ${old.name} lose their attribute ${name}.`);
  const cascade = plan.dependents.get(old.id)?.some(({ kind }) => kind === "table") ? " CASCADE" : "";
  return [
    ...dropped.map(({ name }) => `ALTER ${old.id} DROP ATTRIBUTE ${name}${cascade}`),
    ...beyond(next, old).map(({ name, type }) => `ALTER ${old.id} ADD ATTRIBUTE ${name} ${type}${cascade}`),
  ];
}

function isHidden(part: Part | undefined): boolean {
  return part?.kind === "simple" && part.hidden === true;
}

function resets(plan: Plan, old: Part): string[] {
  const next = plan.to.parts.get(old.id);
  // A table would go on naming an index as its replica identity after the index has gone.
  if (plan.gone.has(old.id)) return isKept(plan, old.holder) ? [old.settings.replica?.reset ?? ""] : [];
  if (isHidden(old) || isHidden(next)) return [];
  return Object.entries(old.settings).flatMap(([key, { reset, rewrites, secret }]) => {
    if (!reset || next?.settings[key]) return [];
    if (rewrites) warnOfBlocking(plan, old, "PostgreSQL copies its data");
    if (secret) plan.losses.push(`The password of ${describe(old)} is dropped, and no migration can put it back.`);
    return reset;
  });
}

function changedSettings(plan: Plan, old: Part, next: Part): string[] {
  if (isHidden(old) || isHidden(next)) return [];
  return Object.entries(next.settings).flatMap(([key, { set, change, rewrites, secret, loss }]) => {
    const before = old.settings[key];
    // A new type brings its own storage and compression.
    const isLost = plan.retyped.has(next.id) && (key === "storage" || key === "compression");
    if (before && isSameText(before.set, set) && !isLost) return [];
    if (loss) plan.losses.push(loss);
    if (rewrites) warnOfBlocking(plan, next, "PostgreSQL copies its data");
    if (next.kind === "domain" && key === "not null")
      warnOfBlocking(plan, next, "PostgreSQL scans every table that uses it");
    if (secret) warnOfPlaceholder(plan, next);
    return (before && change) ?? set;
  });
}
