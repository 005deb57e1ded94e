/** What a statement means to the transaction around it. */
export type StatementKind =
  | "begin"
  | "commit"
  | "rollback"
  /**
   * An "unsupported" statement ends the transaction in a way that a history row cannot follow, such as a two-phase
   * commit.
   */
  | "unsupported"
  /** A "session" statement changes only the session. It is run again when a partial migration resumes. */
  | "session"
  /** An "atomic" statement is safe inside any transaction, and is undone with it. */
  | "atomic"
  /** A "call" runs stored code, which may commit. */
  | "call"
  /** Between a "lock" and an "unlock" statement, the session can use no other table, not even the history. */
  | "lock"
  | "unlock"
  | "other";

/**
 * Follows a statement that may hold semicolons. It is given each token (words in upper case, and for quoted
 * text just the quote), and answers whether the statement is now inside a block, where a semicolon does not end it.
 */
export type BlockTracker = (token: string) => boolean;

/**
 * The rules by which an engine's SQL is cut into statements. An absent member means that the engine follows standard
 * SQL.
 */
export interface Syntax {
  /** The engine's quotes besides `'` and `"`, as a map from each opening character to its closing one. */
  quotes?: Readonly<Record<string, string>>;
  /** True if a backslash escapes the next character in a string. */
  backslashEscapes?: boolean;
  /** Returns the new value of `backslashEscapes`, or "default", if this statement changes it. */
  backslashEscapesAfter?(statement: string): boolean | "default" | undefined;
  /** True if the engine has `E'…'` strings, `$tag$…$tag$` strings and nested block comments. */
  postgresLiterals?: boolean;
  /**
   * True if a block comment ends at its first closing, even with `postgresLiterals`.
   * @internal
   */
  flatComments?: boolean;
  /**
   * True if `#` begins a comment, `--` begins one only before a space, and a comment that opens with `/*!` holds code.
   */
  mysqlComments?: boolean;
  /** Starts a tracker, if a statement with this first word may hold blocks. */
  trackBlocks?(firstWord: string): BlockTracker | undefined;
  /** Matches the first token of a line that is meant for the engine's command-line client. */
  clientCommand?: RegExp;
  /** Says what to do about a line that `clientCommand` has matched. Without an answer, the line is refused. */
  readClientCommand?(line: string): "skip" | { delimiter: string } | undefined;
  /** Says whether lines of data follow the statement, up to a line `\.`. */
  takesInput?(statement: string): boolean;
  /** Says whether the statement fails inside a transaction. The `earlier` statements may tell what it works on. */
  refusesTransaction?(statement: string, earlier?: Iterable<string>): boolean;
  /**
   * Says whether the statement fails inside a transaction for some tables, and does no harm outside one for any.
   * @internal
   */
  mayRefuseTransaction?(statement: string): boolean;
  /**
   * Returns the kind of a statement. `head` is its first few tokens, as a `BlockTracker` gets them, joined by spaces.
   */
  classify(head: string, statement: string): StatementKind;
}
