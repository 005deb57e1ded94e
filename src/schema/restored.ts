import type { Kind } from "../engine/schema-object.js";
import type { Toolkit } from "../engine/toolkit.js";
import { tokensOf } from "../text/sql/tokens.js";
import type { Likeness } from "./diff.js";

/** The kinds of object whose text an engine may keep as it was written. */
const STORED_CODE: readonly Kind[] = ["functions", "triggers", "views", "events"];
const PRECISE_TIME = /'(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)\.\d+[-+:\d]*'/g;
/** This covers the server's time zone, which a definition need not show. */
const RECENT_MS = 24 * 3_600_000;

/**
 * Says whether an object that was defined again is as good as it was. Stored code may have other spacing and comments,
 * while its strings must be equal.
 */
export function countsAsRestored({ dialect, unquoteBody }: Toolkit): Likeness {
  function essence(definition: string): string {
    const code = unquoteBody?.(definition) ?? definition;
    const tokens = [...tokensOf(code, dialect)];
    // The tokens stop at a quote that is never closed, so whatever follows them is compared as it is.
    const last = tokens.at(-1);
    const rest = code.slice(last ? last.start + last.text.length : 0);
    return JSON.stringify([...tokens.map(({ text }) => text), rest.trim()]);
  }
  return (left, right) => {
    const [ours, theirs] = [withoutClock(left.definition), withoutClock(right.definition)];
    return ours === theirs || (STORED_CODE.includes(left.kind) && essence(ours) === essence(theirs));
  };
}

/** A server may replace `'now'` with the moment at which the object was defined, which no rollback can bring back. */
function withoutClock(definition: string): string {
  return definition.replace(PRECISE_TIME, (literal, day: string, time: string) =>
    Math.abs(Date.parse(`${day}T${time}Z`) - Date.now()) < RECENT_MS ? "'now'" : literal,
  );
}
