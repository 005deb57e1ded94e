// Python's configparser takes quotes, and a comment after a value, as part of the value. People write both all the
// same. These functions take them off, and leave alone what a password, a path or a command may really hold.

/** A quoted text, which holds no comment, or the mark that may begin one. */
const QUOTED_OR_MARK = /(?<![\p{L}\p{N}])(?:"[^"]*"|'(?:\\.|[^'\\])*')|(?<=^|\s)[#;]/gu;
const WHOLLY_QUOTED = /^(?:"([^"]*)"|'([^']*)')$/;
const QUOTED_WORD = /(?<=^|\s|\s\?|^\?)(?:"([^"]*)"|'([^']*)')(?=\s|$)/g;

/** Reads a value such as a URL, a name or a number, without its quotes and comments. */
export function plainValue(written: string): string {
  return unquoted(withoutComments(written, beginsComment));
}

/** Reads a list of paths without its comments. In a quoted path, `space` takes the place of each space. */
export function pathList(written: string, space: string): string {
  return withoutComments(written, beginsComment).replace(QUOTED_WORD, (_, double?: string, single = "") =>
    (double ?? single).replaceAll(" ", space),
  );
}

/**
 * Reads a value that is SQL or a command line, in which `;` and quotes have a meaning of their own. Only `# words` is a
 * comment there.
 */
export function codeValue(written: string): string {
  const code = withoutComments(written, (_, rest) => /^# +\p{L}/u.test(rest));
  // Quotes around the path of a program are the command's own.
  return /^["'][^\s]*[/\\]/.test(code) && !/ -|\{\}/.test(code) ? code : unquoted(code);
}

/** Says whether the text between `before` and `after` is a user's password, or a part of one. */
export function isInPassword(before: string, after: string): boolean {
  return (/:\/\/[^/@]*$/.test(before) && /^[^/]*@/.test(after)) || /pass\w*\s*=\s*('[^']*|[^\s&]*)$/i.test(before);
}

function beginsComment(before: string, rest: string): boolean {
  if (/:\/\/[^/@]*:[^/@]*$/.test(before) && /^[^/]*@/.test(rest)) return false;
  if (/^.(\s|$)/.test(rest)) return true;
  // Without a space after it, the mark may go on with a password, or with a path such as `Project #1/app.db`.
  return before.trim() !== "" && !isInPassword(before.trimEnd(), "") && !/^.[\w-]*[/.]/.test(rest);
}

function withoutComments(written: string, isComment: (before: string, rest: string) => boolean): string {
  for (const { 0: found, index } of written.matchAll(QUOTED_OR_MARK)) {
    const [before, [rest = ""]] = [written.slice(0, index), written.slice(index).split("\n", 1)];
    if (found.length > 1 || !isComment(before, rest)) continue;
    const later = withoutComments(written.slice(index + rest.length + 1), isComment);
    return `${before.trimEnd()}\n${later}`.trim();
  }
  return written;
}

function unquoted(text: string): string {
  const [, double, single] = WHOLLY_QUOTED.exec(text) ?? [];
  return double ?? single ?? text;
}
