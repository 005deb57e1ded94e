/** A word or a symbol of a model file. */
export interface Word {
  text: string;
  offset: number;
}

/**
 * Yields the words and symbols of a model file of any version, without its comments, strings and explanations. It
 * never fails, so that a search through a folder is not stopped by a file that nobody imports.
 */
export function* wordsOf(text: string): Generator<Word> {
  const next = /!![^\r\n]*|\/\*|\/\/|"|\d+(?:\.\d+)?|[\p{L}_][\p{L}\d_]*|\S/gu;
  for (let match = next.exec(text); match; match = next.exec(text)) {
    const [word] = match;
    if (word === "/*" || word === "//" || word === '"') next.lastIndex = endOfSpan(text, match.index) ?? text.length;
    else if (!word.startsWith("!!")) yield { text: word, offset: match.index };
  }
}

/** Returns the offset after the block comment, explanation or string that begins at `start`, if that has an end. */
export function endOfSpan(text: string, start: number): number | undefined {
  if (text[start] === '"') {
    for (let at = start + 1; at < text.length; at += text[at] === "\\" ? 2 : 1) if (text[at] === '"') return at + 1;
    return undefined;
  }
  if (text.startsWith("//", start)) {
    const end = text.indexOf("//", start + 2);
    return end === -1 ? undefined : end + 2;
  }
  // A block comment may hold other block comments.
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  for (let depth = 0, mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return undefined;
}

/** Returns the version of INTERLIS that a file declares, and the offset of its first word. */
export function languageOf(text: string): { interlis: string | undefined; offset: number } {
  const [first, second] = wordsOf(text);
  const offset = first?.offset ?? 0;
  if (first?.text === "TRANSFER") return { interlis: "1", offset };
  return { interlis: first?.text === "INTERLIS" && /^\d/.test(second?.text ?? "") ? second?.text : undefined, offset };
}

/** Returns the name and the `VERSION` of each model that a file defines. */
export function modelsOf(text: string): { name: string; version: string }[] {
  const models: { name: string; version: string }[] = [];
  const version = /VERSION\s*"([^"]{0,100})/y;
  let previous = "";
  for (const word of wordsOf(text)) {
    if (previous === "MODEL") models.push({ name: word.text, version: "" });
    const model = models.at(-1);
    version.lastIndex = word.offset;
    if (model && word.text === "VERSION") model.version = version.exec(text)?.[1] ?? "";
    previous = word.text;
  }
  return models;
}
