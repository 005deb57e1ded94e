/** What a statement means to the transaction around it. */
export type StatementKind =
  | "begin"
  | "commit"
  | "rollback"
  /** Ends the transaction in a way that a history row cannot follow, such as a two-phase commit. */
  | "unsupported"
  /** Changes only the session. It is run again when a partial migration resumes. */
  | "session"
  /** Safe inside any transaction, and undone with it. */
  | "atomic"
  /** Runs stored code, which may commit. */
  | "call"
  /** From `lock` to `unlock` the session can use no other table, not even the history. */
  | "lock"
  | "unlock"
  | "other";

/**
 * Follows a statement that may hold semicolons. It is given each token (words in upper case, and for quoted
 * text just the quote), and answers whether the statement is now inside a block, where a semicolon does not end it.
 */
export type BlockTracker = (token: string) => boolean;

/** How an engine's SQL is cut into statements. What is left out is as in standard SQL. */
export interface Syntax {
  /** Opening to closing character of quoted names and strings, besides `'` and `"`. */
  quotes?: Readonly<Record<string, string>>;
  /** A backslash escapes the next character in a string. */
  backslashEscapes?: boolean;
  /** For a statement that changes `backslashEscapes`: its new value, or "default". */
  backslashEscapesAfter?(statement: string): boolean | "default" | undefined;
  /** `E'…'` strings, `$tag$…$tag$` strings and nested block comments. */
  postgresLiterals?: boolean;
  /** A block comment ends at its first closing, even with `postgresLiterals`. */
  flatComments?: boolean;
  /** `#` comments, `--` only before a space, and comments that open with `/*!` as code. */
  mysqlComments?: boolean;
  /** Starts a tracker, if a statement with this first word may hold blocks. */
  trackBlocks?(firstWord: string): BlockTracker | undefined;
  /** Matches the first token of a line that is meant for the engine's command-line client. */
  clientCommand?: RegExp;
  /** Says what to do about such a line. Without an answer it is refused. */
  readClientCommand?(line: string): "skip" | { delimiter: string } | undefined;
  /** Whether lines of data follow the statement, up to a line `\.`. */
  takesInput?(statement: string): boolean;
  /** Whether the statement fails inside a transaction. The `earlier` statements may tell what it works on. */
  refusesTransaction?(statement: string, earlier?: Iterable<string>): boolean;
  /** Whether the statement fails inside a transaction for some tables, and does no harm outside one for any. */
  mayRefuseTransaction?(statement: string): boolean;
  /** `head` is the first few tokens, as a tracker gets them, joined by spaces. */
  classify(head: string, statement: string): StatementKind;
}
