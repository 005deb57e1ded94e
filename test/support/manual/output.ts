import { diffArrays } from "diff";

const ANY_LINES = "...";

/** The parts of a line that differ from one run to the next, and the padding of tables that follows from them. */
const VARYING: [RegExp, string][] = [
  [/\d{8}_\d\d_[A-Za-z\d]{5}/g, "ID"],
  [/\d{4}-\d\d-\d\d(?:[ T]\d\d[:-]\d\d(?:[:-]\d\d(?:\.\d+)?)?Z?)?|\b20\d{6}(?:[-_T]?\d{6})?(?!\d)/g, "DATE"],
  [/\b\d\d:\d\d:\d\d\b/g, "TIME"],
  [/\b\d+(?:\.\d+)? ?(?:ms|s)\b/g, "DURATION"],
  [/\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b|(?<![a-z\d])[\da-f]{16,}\b/g, "RANDOM"],
  [/(?<=\S) {2,}/g, "  "],
  [/-{3,}/g, "---"],
];

const steady = (line: string) => VARYING.reduce((text, [part, name]) => text.replace(part, name), line);
const isSameLine = (shown: string, printed: string) => steady(shown) === steady(printed);

function matches([first, ...rest]: string[], printed: string[]): boolean {
  if (first === undefined) return printed.length === 0;
  if (first === ANY_LINES) return [...printed, ""].some((_, skipped) => matches(rest, printed.slice(skipped)));
  return printed.length > 0 && isSameLine(first, printed[0]) && matches(rest, printed.slice(1));
}

/** Replaces a run of outdated lines. Where the run has a `...`, the page shows as many lines around it as before. */
function replacement(outdated: string[], printed: string[]) {
  if (!outdated.includes(ANY_LINES)) return printed;
  const above = outdated.indexOf(ANY_LINES);
  const below = outdated.length - 1 - outdated.lastIndexOf(ANY_LINES);
  return [...printed.slice(0, above), ANY_LINES, ...printed.slice(Math.max(above, printed.length - below))];
}

/** The lines that a page should show for what a command printed. Every line of `shown` that still holds is kept. */
export function renewed(shown: string[], printed: string[]) {
  if (matches(shown, printed)) return shown;
  const [lines, rest] = [[] as string[], [...shown]];
  let [outdated, fresh] = [[] as string[], [] as string[]];
  for (const { added, removed, value } of diffArrays(shown, printed, { comparator: isSameLine })) {
    if (added) fresh.push(...value);
    else if (removed) outdated.push(...rest.splice(0, value.length));
    else {
      lines.push(...replacement(outdated, fresh), ...rest.splice(0, value.length));
      [outdated, fresh] = [[], []];
    }
  }
  return [...lines, ...replacement(outdated, fresh)];
}

const GENERATED_ID = /\d{8}_\d\d_[A-Za-z\d]{5}(-[a-z\d-]+)/g;

/** Gives each generated id in `text` the date and random part that the id with the same description has in `model`. */
export function withIdsOf(model: string, text: string) {
  const ids = new Map([...model.matchAll(GENERATED_ID)].reverse().map(([id, description]) => [description, id]));
  return text.replace(GENERATED_ID, (id, description) => ids.get(description) ?? id);
}
