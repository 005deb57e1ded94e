import { describe, type Part, refuse } from "../model.js";
import { byText } from "../sql.js";

export interface Statement {
  sql: string;
  /**
   * Absent for a statement of the main transaction. A "label" adds an enum value, which cannot be used until it is
   * committed. The others take long and block no traffic, so they must not share a transaction with brief locks.
   */
  pace?: "label" | "early" | "concurrent" | "validation" | undefined;
  /** The enum value that the statement adds. */
  label?: string | undefined;
  /** The table, if the statement changes the type of one of its columns. */
  retypes?: string | undefined;
  /** Set if the statement has a function's body, which may name objects that do not exist yet. */
  unchecked?: boolean | undefined;
}

const ACTIONS = ["reset", "drop", "aside", "make"] as const;

/** One thing that is done to one part. To "make" is to create or to alter, and is nothing for a part that stays as it is. */
export interface Step {
  action: (typeof ACTIONS)[number];
  part: Part;
  after: Set<Step>;
  /** The step whose statement does this step's work too. */
  host?: Step | undefined;
  /** The steps whose host this step is. */
  guests: Step[];
  statements: Statement[];
}

export function outermost(step: Step): Step {
  return step.host ? outermost(step.host) : step;
}

/** Returns the steps that must run before a step and its guests. */
export function prerequisites(step: Step): Step[] {
  return [...new Set([...step.after].map(outermost))].filter((it) => it !== step);
}

function leadsTo(starts: readonly Step[], goal: Step): boolean {
  const seen = new Set(starts);
  for (const step of seen) for (const earlier of prerequisites(step)) seen.add(earlier);
  return seen.has(goal);
}

export function runAfter(later: Step | undefined, earlier: Step | undefined): void {
  if (later && earlier) outermost(later).after.add(earlier);
}

/** Orders two steps unless the opposite order is needed. */
export function preferAfter(later: Step, earlier: Step): void {
  if (!leadsTo([outermost(earlier)], outermost(later))) runAfter(later, earlier);
}

export function merge(guest: Step, host: Step): void {
  for (const earlier of guest.after) outermost(host).after.add(earlier);
  guest.host = host;
  host.guests.push(guest);
}

/** Says whether two steps can be one, which they cannot if a third has to run between them. */
export function canMerge(guest: Step, host: Step): boolean {
  const isBetween = (later: Step, earlier: Step): boolean =>
    leadsTo(
      prerequisites(later).filter((it) => it !== earlier),
      earlier,
    );
  return !isBetween(guest, outermost(host)) && !isBetween(outermost(host), guest);
}

const WITHIN_TABLE: Part["kind"][] = ["table", "column", "default", "ownership", "constraint", "link", "index"];

function byPreference(left: Step, right: Step): number {
  const [a, b] = [left.part, right.part];
  const place = ({ kind }: Part): number =>
    WITHIN_TABLE.includes(kind) ? WITHIN_TABLE.indexOf(kind) : WITHIN_TABLE.length;
  const position = (part: Part): number => (part.kind === "column" ? part.position : 0);
  return (
    ACTIONS.indexOf(left.action) - ACTIONS.indexOf(right.action) ||
    (left.action === "drop" ? b.rank - a.rank : a.rank - b.rank) ||
    byText(a.relation ?? "", b.relation ?? "") ||
    Number(b.kind === "view") - Number(a.kind === "view") ||
    place(a) - place(b) ||
    position(a) - position(b) ||
    Number(!!a.holder) - Number(!!b.holder) ||
    byText(a.id, b.id)
  );
}

/**
 * Sorts the steps by sort and by name, but moves a step up to just before the first one that needs it. So one new
 * dependency moves few statements of a schema file.
 */
export function inOrder(steps: readonly Step[]): Step[] {
  const done = new Set<Step>();
  const path: Step[] = [];
  function visit(step: Step): void {
    if (done.has(step)) return;
    if (path.includes(step)) {
      const circle = path.slice(path.indexOf(step)).filter(({ statements }) => statements.length > 0);
      const [first, ...others] = circle.map(({ part }) => part);
      if (first && others.length > 0)
        refuse(first, `it and ${others.map(describe).join(" and ")} each have to be changed before the other.`);
      return;
    }
    path.push(step);
    for (const earlier of prerequisites(step).sort(byPreference)) visit(earlier);
    path.pop();
    done.add(step);
  }
  const hosts = steps.filter(({ host }) => !host).sort(byPreference);
  // A drop that has to wait for a new object comes last, so that it does not draw that object ahead of the other drops.
  const waits = (step: Step): boolean => prerequisites(step).some((it) => it.action === "make");
  for (const step of hosts) if (step.action !== "drop" || !waits(step)) visit(step);
  for (const step of hosts) visit(step);
  return [...done];
}
