/** A name in a transfer file, with the topic that it stands in. */
export interface ItfName {
  kind: "model" | "topic" | "table";
  name: string;
  /** For a table, its topic in the source language. */
  topic: string | undefined;
}

/** Returns the translations that a source has for a name. If there are several, the last one counts. */
export type Glossary = (name: ItfName) => string[];

export function describeName({ kind, name, topic }: ItfName): string {
  return `the ${kind} ${name}${topic === undefined ? "" : ` in the topic ${topic}`}`;
}
