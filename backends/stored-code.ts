import type { Reading } from "../src/engine/scratch.js";

interface Definition extends Reading {
  /** The words of its code, in lower case. Any of them may name other stored code. */
  mentions: ReadonlySet<string>;
}

/** The routines, views and triggers of a scratch database, by the name through which a statement runs each. */
export class StoredCode {
  private readonly definitions = new Map<string, Definition[]>();
  private suspect = false;

  /**
   * Adds a definition. An earlier definition of the name stays, since it may be an overload, or come back with a
   * rollback.
   */
  define(name: string, definition: Definition): void {
    this.definitions.set(name, [...(this.definitions.get(name) ?? []), definition]);
    this.suspect ||= definition.reach !== undefined || definition.unreadable !== undefined;
  }

  /** Returns what is reached or hidden by the stored code that these words may run, directly or not. */
  behind(words: Iterable<string>): Reading {
    const reached = new Set(this.suspect ? words : []);
    const reading: Reading = {};
    for (const name of reached) {
      for (const { reach, unreadable, mentions } of this.definitions.get(name) ?? []) {
        reading.reach ??= reach && { ...reach, what: `${reach.what}, through ${name}` };
        reading.unreadable ??= unreadable && `${unreadable}, through ${name}`;
        for (const word of mentions) reached.add(word);
      }
    }
    return reading;
  }
}

/** Combines two readings. The first wins where both have found something. */
export function combined(first: Reading, second: Reading): Reading {
  return { reach: first.reach ?? second.reach, unreadable: first.unreadable ?? second.unreadable };
}
