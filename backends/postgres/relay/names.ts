import { close } from "./frames.js";
import type { Effect, Sent } from "./statements.js";

/**
 * The prepared statements and the cursors of one of the program's connections. They would otherwise outlive that
 * connection, and clash with those of the next one, since all of them use one session.
 */
export class Names {
  /** What each statement and each portal of the protocol holds, by the program's name for it. */
  readonly statements: Map<string, Sent | undefined> = new Map();
  readonly portals: Map<string, Sent | undefined> = new Map();
  /** Whether another connection has had a turn since this one prepared its unnamed statement. */
  hasLostUnnamed = false;
  /** The names that were made by PREPARE, and those that were made by DECLARE … WITH HOLD. */
  private readonly prepared = new Set<string>();
  private readonly held = new Set<string>();

  constructor(private readonly prefix: string) {}

  /** Returns the server's name for a statement that the program has prepared through the protocol. */
  onServer(name: string): string {
    return name === "" ? name : this.prefix + name;
  }

  /** Notes what a statement has named. Call it once the statement has run. */
  note(effect: Effect | undefined): void {
    if (effect?.type === "prepare") this.prepared.add(effect.name);
    else if (effect?.type === "declare" && effect.withHold) this.held.add(effect.name);
    else if (effect?.type === "declare") this.portals.set(effect.name, undefined);
  }

  /** Returns the messages that remove one statement of the protocol's or, without a name, every statement. */
  deallocate(name?: string): Buffer[] {
    const names = name === undefined ? [...this.statements.keys()].filter(Boolean) : [name];
    for (const it of names) this.statements.delete(it);
    const all = [...names.map((it) => this.onServer(it)), ...(name === undefined ? this.prepared : [])];
    if (name === undefined) this.prepared.clear();
    return all.map((it) => close("statement", it));
  }

  /** Returns the messages that close the cursors. An open cursor keeps its tables from being altered. */
  closeCursors({ evenHeld }: { evenHeld: boolean }): Buffer[] {
    const names = [...this.portals.keys(), ...(evenHeld ? this.held : [])].filter(Boolean);
    for (const name of names) this.portals.delete(name);
    if (evenHeld) this.held.clear();
    return names.map((name) => close("portal", name));
  }
}
