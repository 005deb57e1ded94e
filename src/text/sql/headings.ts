import type { NamedText } from "../position.js";
import type { Statement } from "./split.js";
import { isSlipFor, isUndoWord, mayBeUndoWord, wordsOf } from "./undo-words.js";

/** A comment between two statements. */
export interface Comment {
  text: string;
  offset: number;
}

const MAX_HEADING_LENGTH = 200;
/** How many statements, such as BEGIN and SET, may stand between a heading and the first that counts. */
const MAX_PREAMBLE = 10;
const COMMENT = /\/\*[\s\S]*?\*\/|(?:--|#).*/g;
const BLOCK_OF_SQL = /^\/\*[^;]*;/;
/** Words that may stand before the undo word of a heading, and words that may stand after it. */
const BEFORE = /^(begin|start|of|the|to|how|for|sql|db|schema|section|step|name|goose|manual|optional|\d+)$/;
const AFTER = /^(begins?|starts?|here|below|above|run|the|this|sql|script|section|statements?|steps?|changes?|part)$/;
/** A tool's name, as in `+mig Down` or `yoyo: rollback`. */
const TOOL_PREFIX = /^\W*(?:\+\w+\s|(?!todo|fixme|note)\w+\s*:)/i;
/** The pattern does not match a title in quotes, which is how `new` writes a message that looks like a marker. */
const LABEL = /^[^\w"]*([a-z]+)\s*:\s*([a-z][a-z_-]*)(.*)/;
const OPTIONS = /\btransaction:\w+|\bnotransaction\b/gi;
const FORWARD_HEADING = /^\W*(?:(?:up|apply|upgrade|forwards?)\W*$|up\s*[:(])/i;
const DISCLAIMER = /\b(not?|none|never|cannot|can't|n\/a|impossible|irreversible|unsupported|is|to)\b/i;
const NAME = /(?:IF\s+(?:NOT\s+)?EXISTS\s+)?([\w."`$]+)/.source;
const OBJECT = /(?:TABLE|INDEX|VIEW|TYPE|SCHEMA|SEQUENCE|FUNCTION|PROCEDURE|TRIGGER)\s+(?:CONCURRENTLY\s+)?/.source;
const COLUMN = /(?:COLUMN\s+|CONSTRAINT\s+)?/.source;
const CREATES = new RegExp(`^(?:CREATE\\s+(?:\\w+\\s+){0,3}?${OBJECT}|ALTER\\s[^;]*?\\sADD\\s+${COLUMN})${NAME}`, "i");
const DROPS = new RegExp(`^(?:DROP\\s+(?:\\w+\\s+)??${OBJECT}|ALTER\\s[^;]*?\\sDROP\\s+${COLUMN})${NAME}`, "i");
const FILLS = new RegExp(`^INSERT\\s+(?:\\w+\\s+){0,2}?INTO\\s+${NAME}`, "i");
const EMPTIES = new RegExp(`^(?:DELETE\\s+FROM|TRUNCATE(?:\\s+TABLE)?)\\s+${NAME}`, "i");
/** After `migrate:`, these can only be meant for "rollback". */
const OPPOSITES = /^(rol+(ing|ed)?(back)?|drop|remove|delete|reset|restore|cancel|uninstall|unmigrate)$/;
const FORWARD_MARKER = /^--\s*(?:migrate\s*:\s*(?:apply|up)|\+goose\s+up)\b/i;
const ROLLBACK_MARKER = /--\s*(?:migrate\s*:\s*(?:rollback|down)|\+goose\s+down)\b/i;

const isMigrate = (word: string): boolean => isSlipFor(word, "migrate") || isSlipFor(word, "migration");
const changesSomething = ({ kind }: Statement): boolean => !["begin", "commit", "rollback", "session"].includes(kind);

/**
 * Finds a comment that seems meant to begin a rollback, though it is no marker, and that has statements under it which
 * would run forwards. `statements` are all of the file's.
 */
export function findRollbackHeading(file: NamedText, statements: readonly Statement[]): Comment | undefined {
  const isAtStake = (statement: Statement): boolean => statement.section !== "rollback" && changesSomething(statement);
  const [first, last] = [statements.findIndex(isAtStake), statements.findLastIndex(isAtStake)];
  const above = (index: number): Comment[] => commentsAbove(file, statements, index);
  const undoesEarlierWork = undoFinder(statements);
  let forwardHeading: number | undefined;
  /** The statement above which a comment such as `-- up` stands, or -1. */
  const forwardAt = (): number =>
    (forwardHeading ??= statements.findIndex((_, at) => above(at).some(({ text }) => FORWARD_HEADING.test(text))));
  /** A comment at the top is the file's title, unless the forward part comes second. */
  const isTitle = (index: number): boolean => index <= first && forwardAt() <= index;
  /** A second forward marker is what comes of copying the first and forgetting to change it. */
  const isCopiedMarker = (index: number): boolean =>
    statements[index - 1]?.section === "apply" &&
    !above(index).some(({ text }) => ROLLBACK_MARKER.test(text)) &&
    (undoesEarlierWork(index) || !ROLLBACK_MARKER.test(file.text));

  for (const [index, statement] of statements.entries()) {
    if (index > last) break;
    if (statement.section === "rollback") continue;
    const comments = above(index);
    // A section that a forward marker ends at once is empty, as one of dbmate's several pairs may be.
    const opening = comments.findLastIndex(({ text }) => FORWARD_MARKER.test(text));
    const found = comments.find(({ text, offset }, at) => {
      if (at < opening) return false;
      if (text.length > MAX_HEADING_LENGTH || BLOCK_OF_SQL.test(text)) return false;
      if (isMisspeltMarker(text)) return true;
      if (FORWARD_MARKER.test(text)) return isCopiedMarker(index);
      const strength = strengthOf(text);
      if (!strength || isTitle(index)) return false;
      // People often keep their rollback as a comment, under just such a heading.
      const isCommentedOut = comments.slice(at).some((it) => /;\s*(\*\/)?$/.test(it.text));
      const isSure = startsLine(file, offset) && (strength === "heading" || forwardAt() !== -1);
      return (isSure && !isCommentedOut) || undoesEarlierWork(index);
    });
    if (found) return found;
  }
  return undefined;
}

/** Such as `-- migrate: rolback` or `# migarte: down`, whatever follows on the line. */
function isMisspeltMarker(comment: string): boolean {
  const [, label = "", value = "", rest = ""] = LABEL.exec(comment.toLowerCase()) ?? [];
  const word = value.replace(/[_-]/g, "");
  return (
    isSlipFor(label, "migrate") && (/\w/.test(rest) ? isUndoWord(word) : mayBeUndoWord(word) || OPPOSITES.test(word))
  );
}

/** A "heading" says nothing but "rollback". A "hint" begins that way and goes on, or uses a vaguer word. */
function strengthOf(comment: string): "heading" | "hint" | undefined {
  const words = wordsOf(comment.replace(OPTIONS, "").replace(/migrate(?=[a-z])/i, "$& "));
  const start = TOOL_PREFIX.test(comment) && !mayBeUndoWord(words[0] ?? "") ? 1 : 0;
  const at = words.findIndex((word, index) => index >= start && !BEFORE.test(word) && !isMigrate(word));
  const [word = "", ...rest] = at === -1 ? [] : words.slice(at);
  if (!mayBeUndoWord(word)) return undefined;
  if (rest.every((it) => AFTER.test(it) || isMigrate(it) || isUndoWord(it)))
    return isUndoWord(word) ? "heading" : "hint";
  // "Undo" and "revert" begin many an honest sentence.
  const isLabel = isSlipFor(word, "rollback") || word === "down" || /^\W*\w+\s*[:(]/.test(comment);
  return isLabel && !DISCLAIMER.test(rest.join(" ")) && !/n\/a|n't/i.test(comment) ? "hint" : undefined;
}

/** Returns a function that says whether the next statement from an index on drops what the file has created, or deletes from a table that it has filled. */
function undoFinder(statements: readonly Statement[]): (index: number) => boolean {
  const nameIn = (pattern: RegExp, statement: Statement | undefined): string | undefined =>
    pattern
      .exec(statement?.text.slice(0, 500) ?? "")?.[1]
      ?.replace(/["`]/g, "")
      .toLowerCase();
  function finder(does: RegExp, undoes: RegExp): (index: number) => boolean {
    let doneAt: Map<string | undefined, number> | undefined;
    return (index) => {
      const undone = nameIn(undoes, statements.slice(index, index + MAX_PREAMBLE).find(changesSomething));
      if (undone === undefined) return false;
      doneAt ??= new Map(statements.map((it, at) => [nameIn(does, it), at] as const).reverse());
      return (doneAt.get(undone) ?? index) < index;
    };
  }
  const finders = [finder(CREATES, DROPS), finder(FILLS, EMPTIES)];
  return (index) => finders.some((undoes) => undoes(index));
}

function commentsAbove({ text }: NamedText, statements: readonly Statement[], index: number): Comment[] {
  const previous = statements[index - 1];
  const end = previous ? previous.offset + previous.text.length : 0;
  const start = previous?.input === undefined ? end : text.indexOf("\n", end) + previous.input.length;
  const gap = text.slice(start, statements[index]?.offset);
  return /[-#/]/.test(gap) ? [...gap.matchAll(COMMENT)].map((it) => ({ text: it[0], offset: start + it.index })) : [];
}

function startsLine({ text }: NamedText, offset: number): boolean {
  return text.slice(text.lastIndexOf("\n", offset) + 1, offset).trim() === "";
}
