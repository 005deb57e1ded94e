import type { Migration } from "../../migration.js";
import type { NamedText } from "../position.js";
import { type Span, spansOf } from "./spans.js";
import type { Statement } from "./split.js";
import type { Syntax } from "./syntax.js";

/** PUM cuts the comments out of a file before the server sees it, and to PUM a comment ends at its first closing. */
const AS_PUM_READS: Syntax = { postgresLiterals: true, flatComments: true, classify: () => "other" };
const ROUTINE = /^(CREATE\s+(OR\s+REPLACE\s+)?(FUNCTION|PROCEDURE)|DO)\b/i;

/** The placeholder for a character that PUM would have removed, so that the others keep their places. */
export const REMOVED = "\0";

/** Returns the same migration, with comments that the splitter and the server end where PUM ends them. */
export function withPumComments(migration: Migration): Migration {
  if (migration.format !== "sql") return migration;
  return {
    ...migration,
    async load() {
      const content = await migration.load();
      const { body } = content;
      if (body.type !== "sql") return content;
      const rollbackFile: typeof body.rollbackFile = () => {
        const file = body.rollbackFile();
        return file && withoutInnerOpenings(file);
      };
      return { ...content, body: { ...body, file: withoutInnerOpenings(body.file), rollbackFile } };
    },
  };
}

/** The comments in dollar quotes are left to `withCommentsRemoved`, since only a statement's kind tells code from text there. */
function withoutInnerOpenings<File extends NamedText>(file: File): File {
  const { text } = file;
  let [result, done] = ["", 0];
  for (const { start, end, depth } of text.includes("/*") ? commentsIn(text) : []) {
    if (depth > 0 || text[start] !== "/") continue;
    // A division slash looks the same in an error's excerpt, and opens nothing.
    result += text.slice(done, start + 2) + text.slice(start + 2, end - 2).replace(/\/(?=\*|$)/g, "\u2215");
    done = end - 2;
  }
  return { ...file, text: result + text.slice(done) };
}

/**
 * Returns the text of a statement, with `REMOVED` in place of the comments that PUM cuts out of a routine's body. The
 * server keeps the body as it gets it. Unlike PUM, this leaves other strings alone.
 */
export function withCommentsRemoved({ text, source }: Statement): string {
  // PUM takes the SQL in its config as it is.
  if (!ROUTINE.test(text) || !source.name.endsWith(".sql")) return text;
  const characters = text.split("");
  for (const { start, end } of [...commentsIn(text), ...commentsInQuotedBody(text)]) {
    if (text[start] === "/") characters.fill(REMOVED, start, end);
    else if (text[end] === "\n") characters.fill(REMOVED, startOfRemoval(characters, start) ?? end + 1, end + 1);
  }
  return characters.join("");
}

/** An older routine has its body in single quotes, where the quotes of its own strings are doubled. */
function commentsInQuotedBody(text: string): Pick<Span, "start" | "end">[] {
  const body = [...spansOf(text, AS_PUM_READS)].find(
    ({ kind, depth, start }) =>
      kind === "quoted" && depth === 0 && text[start] === "'" && /\b(AS|DO)$/i.test(text.slice(0, start).trimEnd()),
  );
  if (!body) return [];
  const base = body.start + 1;
  const code = text.slice(base, body.end - 1).replaceAll("''", "' ");
  return commentsIn(code).map(({ start, end }) => ({ start: base + start, end: base + end }));
}

/** PUM removes a line comment only if it follows a semicolon or begins its line, and takes the blank space before it too. */
function startOfRemoval(characters: readonly string[], comment: number): number | undefined {
  let at = comment;
  while (characters[at - 1] === REMOVED || /\s/.test(characters[at - 1] ?? "")) at--;
  if (characters[at - 1] === ";") return at;
  const newline = characters.slice(at, comment).indexOf("\n");
  return newline === -1 ? undefined : at + newline + 1;
}

/** None if a closing is then left over: such a text nests its comments on purpose, and is not written for PUM. */
function commentsIn(text: string): Span[] {
  const spans = [...spansOf(text, AS_PUM_READS)];
  const inert = spans.filter(({ kind }) => kind !== "body");
  const nests = [...inert, { start: text.length }].some(({ start }, index) =>
    text.slice(inert[index - 1]?.end ?? 0, start).includes("*/"),
  );
  return nests ? [] : spans.filter(({ kind }) => kind === "comment");
}
