import { MigrateError } from "../../errors.js";
import type { Dependency } from "../../migration.js";
import type { NamedText } from "../../text/position.js";

const PRAGMA = /^%\s*([^\s=]+)\s*(?:=\s*(.*))?$/;
/** A tag or a change, its requirements in brackets, and the time at which it was planned. */
const LINE = /^(@|[+-]\s*)?([^\s:@\\]+)\s+(?:\[([^\]]*)\]\s*)?\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ/;
/** `!project:change@tag`, of which any part may be absent. */
const REFERENCE = /^(!)?(?:([^:@]+):)?([^:@]*)(?:@(.+))?$/;

export interface Plan {
  project: string;
  changes: Change[];
}

/** One line of a plan. A reworked change has several lines of one name. */
export interface Change {
  id: string;
  name: string;
  /** The tags that the scripts may be named after, in Sqitch's order of preference. Empty unless it was reworked. */
  reworkTags: string[];
  depends: Dependency[];
  /** The reason why the change cannot be deployed, if there is one. */
  obstacle?: string;
}

interface Line extends Change {
  place: string;
  references: string[];
  tags: string[];
}

/**
 * Returns the id of the `count`th change of a name. The scripts' names will not do, since `sqitch rework` gives the old
 * name to the new scripts. No name of Sqitch's can end in a tilde and digits.
 */
export function changeId(name: string, count: number): string {
  return count === 1 ? name : `${name}~${count}`;
}

/** Reads `sqitch.plan`, and resolves the requirements of each change to ids. */
export function readPlan(file: NamedText): Plan {
  const { project, lines } = readLines(file);
  const heads = new Set<string>();
  for (const [index, line] of lines.entries()) {
    const earlier = lines.slice(0, index);
    for (const reference of line.references) resolve(line, reference, earlier, project);
    // Sqitch deploys in the order of the plan, so a change that names no other may rely on any before it. A reworked
    // change names its former self without being asked to.
    const former = earlier.findLast(({ name }) => name === line.name);
    if (former || line.depends.length === 0)
      line.depends.push(...[...heads].map((id) => ({ id, declaredAt: line.place })));
    if (former) former.reworkTags = tagsSince(former, earlier, line);
    for (const { id } of line.depends) heads.delete(id);
    heads.add(line.id);
  }
  return { project, changes: lines };
}

function readLines({ name: fileName, text }: NamedText): { project: string; lines: Line[] } {
  const lines: Line[] = [];
  const counts = new Map<string, number>();
  let project: string | undefined;
  for (const [index, written] of text.split("\n").entries()) {
    const place = `${fileName}:${index + 1}`;
    const content = written.replace(/#.*/, "").trim();
    const [, pragma, value] = PRAGMA.exec(content) ?? [];
    if (pragma === "project") project = value;
    if (content === "" || pragma) continue;
    const [, sign = "", name, references = ""] = LINE.exec(content) ?? [];
    if (!name || name.split("/").includes(".."))
      throw badPlan(place, "a line of the plan must have a name, any requirements in brackets, and a time.");
    if (sign.startsWith("-")) throw badPlan(place, "a change that the plan itself reverts is not supported.");
    const last = lines.at(-1);
    if (sign === "@") {
      if (!last) throw badPlan(place, `the tag @${name} follows no change.`);
      last.tags.push(name);
      continue;
    }
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    const id = changeId(name, count);
    lines.push({ id, name, place, references: references.match(/\S+/g) ?? [], tags: [], reworkTags: [], depends: [] });
  }
  if (!project) throw badPlan(fileName, "the plan has no line %project=NAME.");
  return { project, lines };
}

function resolve(line: Line, reference: string, earlier: readonly Line[], ownProject: string): void {
  const [, conflicts, project = ownProject, name = "", tag] = REFERENCE.exec(reference) ?? [];
  const { place } = line;
  if (project !== ownProject) {
    if (conflicts || !name || [line, ...earlier].some((it) => it.name === name))
      line.obstacle = `${place}: ${reference} cannot be checked. A reference to another project must be a requirement, not a conflict, and must name a change whose name this plan has not used.`;
    else line.depends.push({ id: name, declaredAt: `${place} (the Sqitch project ${project} has to be a source too)` });
    return;
  }
  const end =
    tag === undefined || tag === "HEAD" ? earlier.length : earlier.findIndex(({ tags }) => tags.includes(tag)) + 1;
  const found = earlier.slice(0, end).findLast((it) => (name ? it.name === name : tag !== undefined));
  if (conflicts) {
    if (found) line.obstacle = `${place}: ${line.name} conflicts with ${found.id}, which the plan deploys before it.`;
  } else if (found) line.depends.push({ id: found.id, declaredAt: place });
  else throw badPlan(place, `${line.name} requires ${reference}, which is not earlier in the plan.`);
}

function tagsSince(former: Line, earlier: readonly Line[], { name, place }: Line): string[] {
  const tags = earlier
    .slice(earlier.indexOf(former))
    .toReversed()
    .flatMap((it) => it.tags);
  if (tags.length === 0) throw badPlan(place, `${name} is in the plan twice, with no tag in between.`);
  return tags;
}

function badPlan(place: string, problem: string): MigrateError {
  return new MigrateError("BAD_MIGRATION", `${place}: ${problem}`);
}
