/** An id as a header has it: a JSON string if it holds a space, a comma or a quote. */
export function headerWord(id: string): string {
  return /[\s,"]/.test(id) ? JSON.stringify(id) : id;
}

export function idsIn(list: string): string[] {
  return [...list.matchAll(/"(?:[^"\\]|\\.){1,1024}"|[^\s,]+/g)].map(([word]) => {
    try {
      return word.startsWith('"') ? String(JSON.parse(word)) : word;
    } catch {
      return word;
    }
  });
}
