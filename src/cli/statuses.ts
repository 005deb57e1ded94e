import type { HistoryEntry } from "../index.js";
import { printable } from "../text/phrases.js";
import { colours } from "./output.js";

const STYLES = {
  applied: { letter: "A", paint: colours.green },
  unapplied: { letter: "U", paint: colours.red },
  partial: { letter: "P", paint: colours.yellow },
  missing: { letter: "M", paint: colours.dim },
};

export function statusLetter({ status }: HistoryEntry): string {
  return STYLES[status].letter;
}

export function simpleLine(entry: HistoryEntry): string {
  return `${statusLetter(entry)} ${printable(entry.id)} ${entry.format ?? "-"}`;
}

export function isOutstanding({ status }: HistoryEntry): boolean {
  return status === "unapplied" || status === "partial";
}

/** Colours the first word of each line of a table. */
export function paintStatus(entries: readonly Pick<HistoryEntry, "status">[]): (line: string, index: number) => string {
  return (line, index) => line.replace(/^\S+/, (word) => STYLES[entries[index]?.status ?? "missing"].paint(word));
}
