/** Gives the test of whether a name is LIKE the pattern, as SQL has it. */
export function matchesLike(pattern: string): (name: string) => boolean {
  const literal = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  const source = pattern.replace(/\\(.)|%+|./gsu, (part, escaped?: string) =>
    part.startsWith("%") ? ".*" : part === "_" ? "." : literal(escaped ?? part),
  );
  const expression = new RegExp(`^${source}$`, "su");
  return (name) => expression.test(name);
}
