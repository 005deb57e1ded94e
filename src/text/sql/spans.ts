import { Scanner } from "./scanner.js";
import type { Syntax } from "./syntax.js";

const MAX_NESTING = 20;

export interface Span {
  start: number;
  end: number;
  /** What the span holds. A "body" is code inside dollar quotes. */
  kind: "comment" | "quoted" | "body";
  /** The number of dollar quotes around the span. */
  depth: number;
}

/**
 * Yields the comments, strings and bodies of SQL, in order and without overlap. The text between them is plain code.
 */
export function* spansOf(text: string, syntax: Syntax, base = 0, depth = 0): Generator<Span> {
  const scanner = new Scanner({ name: "SQL", text }, syntax);
  let covered = 0;
  const code = (end: number): Span[] =>
    depth > 0 ? [{ start: base + covered, end: base + end, kind: "body", depth }] : [];
  for (;;) {
    let type: ReturnType<Scanner["next"]>;
    try {
      type = scanner.next(false);
    } catch {
      // A body in another language may have a quote that SQL never sees closed.
      yield* code(scanner.start);
      yield { start: base + scanner.start, end: base + text.length, kind: "quoted", depth };
      return;
    }
    const { start, end } = scanner;
    if (type === "end") return yield* code(text.length);
    if (type !== "comment" && type !== "quoted") continue;
    yield* code(start);
    covered = end;
    const tag = text[start] === "$" && depth < MAX_NESTING ? text.indexOf("$", start + 1) + 1 - start : 0;
    if (tag) yield* spansOf(text.slice(start + tag, end - tag), syntax, base + start + tag, depth + 1);
    else yield { start: base + start, end: base + end, kind: type, depth };
  }
}
