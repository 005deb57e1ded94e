import { FleetError, type FleetResult, type TargetResult } from "../index.js";
import { plural, printable } from "../text/phrases.js";
import { colours, harmless, note, noteColours, print, printJson, printTable } from "./output.js";
import { withWholeCommands } from "./suggestions.js";

const MAX_NAMED = 3;
const MAX_ERRORS = 10;
const PAINT = { done: colours.green, skipped: colours.yellow, failed: colours.red };

/** A fleet's result, whether or not all went well. */
export interface FleetOutcome<Item> extends FleetResult<Item> {
  error?: FleetError;
}

export function outcomeOf<Item>(run: Promise<FleetResult<Item>>): Promise<FleetOutcome<Item>> {
  return run.catch((error: unknown) => {
    if (error instanceof FleetError) return { targets: (error as FleetError<Item>).targets, error };
    throw error;
  });
}

/** Makes a function that names a target by what tells it from the others. */
export function targetNamer(all: readonly TargetResult<unknown>[]): (target: TargetResult<unknown>) => string {
  const oneDatabase = all.every(({ database }) => database === all[0]?.database);
  return ({ database, schema }) =>
    printable(harmless(oneDatabase ? (schema ?? database) : [database, schema ?? ""].join(" ").trimEnd()));
}

export function someOf(names: readonly string[]): string {
  const others = names.length - MAX_NAMED;
  return names.slice(0, MAX_NAMED).map(printable).join(", ") + (others > 0 ? ` and ${others} more` : "");
}

/** Groups the targets for which `key` gives the same text. The groups come in the order of their first targets. */
export function groupBy<T>(targets: readonly T[], key: (target: T) => string | undefined): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const target of targets) {
    const text = key(target);
    if (text !== undefined) (groups.get(text) ?? groups.set(text, []).get(text))?.push(target);
  }
  return groups;
}

export interface SummaryColumns<Item> {
  /** Says whether a target that is done gets a row. */
  shows(target: TargetResult<Item>): boolean;
  headings: string[];
  cells(target: TargetResult<Item>): string[];
  /** Returns the word under which the last line counts a target that is done. */
  verdict(target: TargetResult<Item>): string;
}

/** Prints a row for each target, with the failures last, where they are seen. */
export function printSummary<Item>({ targets }: FleetResult<Item>, columns: SummaryColumns<Item>): void {
  const name = targetNamer(targets);
  const verdict = (it: TargetResult<Item>): string => (it.status === "done" ? columns.verdict(it) : it.status);
  const sorted = Object.keys(PAINT).flatMap((status) => targets.filter((it) => it.status === status));
  const shown = sorted.filter((it) => it.status !== "done" || columns.shows(it));
  const rows = shown.map((it) => [verdict(it), name(it), ...columns.cells(it), noteOn(it)]);
  if (rows.length > 0) {
    printTable(["STATUS", "TARGET", ...columns.headings, "NOTE"], rows, (line, index) =>
      line.replace(/^\S+( \S+)*/, PAINT[shown[index]?.status ?? "done"]),
    );
  }
  const counts = [...groupBy(sorted, verdict)].map(([word, { length }]) => `${length} ${word}`);
  print(`${rows.length > 0 ? "\n" : ""}${plural(targets.length, "target")}: ${counts.join(", ")}.`);
}

function noteOn({ error, warnings }: TargetResult<unknown>): string {
  if (error) return error.migration === null ? error.code : `${error.code} in ${printable(error.migration)}`;
  return warnings.length > 0 ? plural(warnings.length, "warning") : "";
}

export function printFleetJson({ targets, error }: FleetOutcome<unknown>): void {
  printJson({ targets, ...(error && { error: { code: error.code, message: error.message, migration: null } }) });
}

/** Prints each distinct error once, since a fault in a file fails every target in the same words. */
export function printFailures({ targets, error }: FleetOutcome<unknown>): void {
  if (!error) return;
  const name = targetNamer(targets);
  const groups = [...groupBy(targets, (target) => target.error?.message)];
  for (const [message, failed] of groups.slice(0, MAX_ERRORS)) {
    const [first = message, ...others] = failed.slice(0, MAX_NAMED).map((it) => withWholeCommands(message, it));
    // The targets' messages differ only in the commands that they suggest.
    const commands = others.flatMap((other) => other.split("\n").filter((line) => !first.split("\n").includes(line)));
    note(`\n${noteColours.bold(someOf(failed.map(name)))}:\n${harmless([first, ...commands].join("\n"))}`);
  }
  if (groups.length > MAX_ERRORS) note(`\nTo see ${plural(groups.length - MAX_ERRORS, "other error")}, pass --json.`);
  const [headline = ""] = error.message.split("\n");
  note(`${noteColours.red("error:")} ${harmless(headline)}`);
}
