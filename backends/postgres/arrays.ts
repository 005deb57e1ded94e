/** The server prints the bounds of an array, as in `[0:1]={a,b}`, if they do not begin at 1. */
const OPENING = /^(?:(?:\[-?\d+:-?\d+\])+=)?\{/;

/** Says whether the server's text could be that of an array. */
export function looksLikeArray(text: string): boolean {
  return OPENING.test(text);
}

/** Reads the server's text of an array, whose dimensions become nested arrays. */
export function parseArray(text: string, delimiter: string, parseElement: (text: string) => unknown): unknown[] {
  let at = text.indexOf("{");

  function element(): unknown {
    if (text[at] === "{") return dimension();
    const start = at;
    if (text[at] === '"') {
      for (at++; at < text.length && text[at] !== '"'; at++) if (text[at] === "\\") at++;
      return parseElement(text.slice(start + 1, at++).replace(/\\(.)/gs, "$1"));
    }
    while (at < text.length && text[at] !== delimiter && text[at] !== "}") at++;
    const bare = text.slice(start, at);
    return bare === "NULL" ? null : parseElement(bare);
  }

  function dimension(): unknown[] {
    const elements: unknown[] = [];
    for (at++; at < text.length && text[at] !== "}"; ) {
      elements.push(element());
      if (text[at] === delimiter) at++;
    }
    at++;
    return elements;
  }

  return dimension();
}

/** Returns the text of an array for the server, in which nested arrays are dimensions. */
export function printArray(
  array: readonly unknown[],
  delimiter: string,
  printElement: (element: unknown) => string,
): string {
  const elements = Array.from(array, (element) => {
    if (Array.isArray(element)) return printArray(element, delimiter, printElement);
    return element === null ? "NULL" : `"${printElement(element).replace(/["\\]/g, "\\$&")}"`;
  });
  return `{${elements.join(delimiter)}}`;
}
