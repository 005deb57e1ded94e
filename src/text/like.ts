/** Returns a function that says whether a name matches this SQL LIKE pattern. */
export function matchesLike(pattern: string): (name: string) => boolean {
  const literal = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  const source = pattern.replace(/\\(.)|%+|./gsu, (part, escaped?: string) =>
    part.startsWith("%") ? ".*" : part === "_" ? "." : literal(escaped ?? part),
  );
  const expression = new RegExp(`^${source}$`, "su");
  return (name) => expression.test(name);
}
