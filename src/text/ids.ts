/** Writes an id for a header. An id that holds a space, a comma or a quote becomes a JSON string. */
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
