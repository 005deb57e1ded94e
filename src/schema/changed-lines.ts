import { diffArrays } from "diff";

/** Beyond this many changed lines, two texts have too little in common for a comparison to be worth its time. */
const MAX_EDITS = 2000;

/**
 * Lists the lines that only the left text has, after `-`, and those that only the right text has, after `+`. Each run
 * of common lines is one `…`. Indentation and blank lines count only if nothing else differs.
 */
export function changedLines(left: string[], right: string[]): string[] {
  const filled = (lines: string[]): string[] => lines.filter((line) => line.trim() !== "");
  const loose = diffArrays(filled(left), filled(right), {
    comparator: (a, b) => a.trim() === b.trim(),
    maxEditLength: MAX_EDITS,
  });
  const isSame = loose?.every(({ added, removed }) => !added && !removed);
  const runs = isSame ? diffArrays(left, right, { maxEditLength: MAX_EDITS }) : loose;
  if (!runs) return [...left.map((line) => `- ${line}`), ...right.map((line) => `+ ${line}`)];
  return runs.flatMap(({ added, removed, value }) =>
    added || removed ? value.map((line) => `${added ? "+" : "-"} ${line}`) : "…",
  );
}
