import { distance } from "fastest-levenshtein";
import { BREAKPOINT } from "./scanner.js";

/**
 * The part of a file that a statement is in. A "stray" statement follows a line that looks like the start of a
 * rollback, and is not one in that file.
 */
export type Section = "apply" | "rollback" | "stray";

/** The lines that begin a file's two sections, as each tool writes them. */
export const MARKERS = {
  ours: { apply: "-- migrate: apply", rollback: "-- migrate: rollback" },
  dbmate: { apply: "-- migrate:up", rollback: "-- migrate:down" },
  goose: { apply: "-- +goose Up", rollback: "-- +goose Down" },
  "node-pg-migrate": { apply: "-- Up Migration", rollback: "-- Down Migration" },
};

// Any kind of space will do, since text that is pasted from a web page may have no-break ones.
const OURS = /^--\s*migrate\s*:\s*(apply|rollback)\b/i;
/** Those of dbmate and goose. */
const UP_OR_DOWN = /^--+\s*(?:migrate\s*:\s*|\+goose\s*)(up|down)\b/i;
const STATEMENT_FENCE = /^--+\s*\+goose\s+Statement(Begin|End)\b/i;
/** Those of tools whose files are not read here, and ours without its colon. */
const NEAR_MISS = new RegExp(
  [
    /^--\s*(\+goose|\+?migrate)\s+(down|rollback)(\s+notransaction)?\s*$/, // sql-migrate
    /^-+\s*create above \/ drop below/, // tern
    /^--\s*\/\/\s*@undo\b/, // MyBatis and dbdeploy
    /^(#|--)[\s-]*!downs\b/, // Play
  ]
    .map(({ source }) => source)
    .join("|"),
  "i",
);
/** node-pg-migrate's are as loose as this, and only the first of each counts. */
const PROSE = /^--[\s-]*(up|down)\s+migration(.*)/is;
export const PROSE_UP = /^[^\S\n]*--[- \t\u00a0]*up[^\S\n]+migration/im;
export const PROSE_DOWN = /^[^\S\n]*--[- \t\u00a0]*down[^\S\n]+migration/im;

/** Says whether some tool could take this comment for one of its markers. */
export function looksLikeMarker(comment: string): boolean {
  return comment.includes("+goose") || [OURS, UP_OR_DOWN, NEAR_MISS, PROSE].some((pattern) => pattern.test(comment));
}

const lettersOf = (comment: string): string => comment.toLowerCase().replace(/transaction:\w+|[^a-z]/g, "");
const sorted = (letters: string): string => [...letters].sort().join("");
const ROLLBACK_LETTERS = Object.values(MARKERS).map(({ rollback }) => lettersOf(rollback));
const MAX_MARKER_LENGTH = 80;

/** A rollback's marker, but for its punctuation, one letter, or the order of its letters. */
function isMisspeltRollback(comment: string): boolean {
  if (comment.length > MAX_MARKER_LENGTH) return false;
  const letters = lettersOf(comment);
  return ROLLBACK_LETTERS.some((meant) => distance(letters, meant) <= 1 || sorted(letters) === sorted(meant));
}

/**
 * Returns a function to call with each comment of one text, in order. That function answers with the section that
 * begins at the comment, or with "fence" if the comment only ends a statement.
 */
export function markerReader(text: string): (comment: string, offset: number) => Section | "fence" | undefined {
  const seen = new Set<"ours" | "up" | "prose up" | "prose down">();

  function readProse(comment: string, offset: number): Section | undefined {
    const [, word, rest = ""] = PROSE.exec(comment) ?? [];
    const marker = word?.toLowerCase() === "up" ? "prose up" : "prose down";
    if (!word || seen.has(marker) || seen.has("ours") || seen.has("up")) return undefined;
    if (text.slice(text.lastIndexOf("\n", offset) + 1, offset).trim() !== "") return undefined;
    if (marker === "prose down" && !PROSE_UP.test(text)) return rest.trim() === "" ? "stray" : undefined;
    seen.add(marker);
    return marker === "prose up" ? "apply" : "rollback";
  }

  function read(comment: string, offset: number): Section | "fence" | undefined {
    const ours = OURS.exec(comment)?.[1]?.toLowerCase();
    const theirs = UP_OR_DOWN.exec(comment)?.[1]?.toLowerCase();
    if (ours || theirs === "up") seen.add(ours ? "ours" : "up");
    if (ours === "apply" || theirs === "up") return "apply";
    if (ours || (theirs && seen.has("up"))) return "rollback";
    if (theirs || NEAR_MISS.test(comment)) return "stray";
    return comment === BREAKPOINT || STATEMENT_FENCE.test(comment) ? "fence" : readProse(comment, offset);
  }

  let section: Section | undefined;
  return (comment, offset) => {
    const marker = read(comment, offset) ?? (section === "apply" && isMisspeltRollback(comment) ? "stray" : undefined);
    if (marker && marker !== "fence") section = marker;
    return marker;
  };
}
