import type { Connection } from "../connection.js";
import { assignments, currentValues, IDENTITY, type Values } from "../session.js";
import type { Server } from "./server.js";

/** The settings of a transaction are left out, since they cannot be put back. */
const ALL = `SELECT lower(name) AS name, pg_catalog.current_setting(name) AS value
  FROM pg_catalog.pg_settings WHERE name NOT LIKE 'transaction%'`;
/** These decide where a statement goes and how it is read, so they are followed even when stored code sets them. */
const ALWAYS_FOLLOWED = ["search_path", "client_encoding"];

/** Resolves to the settings with which each of the program's connections starts. */
export async function initialSettings(connection: Connection): Promise<Map<string, string | null>> {
  const listed = (await connection.send(ALL)).map(({ name, value }) => [String(name), String(value)] as const);
  return new Map([...listed, ...(await currentValues(connection, IDENTITY))]);
}

/**
 * Gives each of the program's connections settings of its own, although all of them use one session. Without this, a
 * script that one connection plays could send the rows of another to the wrong schema.
 */
export class Settings {
  private readonly followed = new Set(ALWAYS_FOLLOWED);
  /** The settings of each connection that has had a turn, by the connection's number. */
  private readonly saved = new Map<number, Values>();
  private owner: number | undefined;
  private firstOwner: number | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly server: Server,
    private readonly initial: Map<string, string | null>,
    private readonly observe: (statement: string) => Promise<void>,
  ) {}

  /** Call it before a statement that sets or resets this setting runs. */
  async follow(name: string): Promise<void> {
    // A custom setting, whose name has a dot, is in no catalogue.
    if (name.includes(".") && !this.initial.has(name)) this.initial.set(name, await this.server.setting(name));
    if (this.initial.has(name) && !IDENTITY.includes(name)) this.followed.add(name);
  }

  /** Does what RESET ALL does on a connection of its own. The real statement would drop the run's settings too. */
  async resetAll(): Promise<void> {
    const changed: [string, string | null][] = [];
    for (const [name, value] of pick(this.initial, this.followed))
      if ((await this.server.setting(name)) !== value) changed.push([name, value]);
    if (changed.length > 0) await this.server.run(assignments(new Map(changed)));
  }

  /** Makes the session's settings those of this connection. Call it only between two turns. */
  async giveTo(serial: number): Promise<void> {
    const { owner, connection, initial } = this;
    this.owner = serial;
    this.firstOwner ??= serial;
    if (owner === undefined || owner === serial) return;
    const encoding = this.server.reported.get("client_encoding") ?? null;
    if (this.server.encoding !== "utf8") await connection.send("SET client_encoding = 'UTF8'");
    const current = await currentValues(connection, [...this.followed, ...IDENTITY]);
    this.saved.set(owner, new Map(current).set("client_encoding", encoding));
    const wanted = pick(new Map([...initial, ...(this.saved.get(serial) ?? [])]), current.keys());
    const changed = [...wanted].filter(([name, value]) => current.get(name) !== value);
    if (changed.length === 0) return;
    // The role comes last, since it may lack the right to make the other settings.
    const others = new Map(changed.filter(([name]) => !IDENTITY.includes(name)));
    const steps = [pick(initial, IDENTITY), others, pick(wanted, IDENTITY)];
    const text = steps.map((values) => assignments(values)).join("; ");
    await this.observe(text);
    await connection.send(text);
  }

  /** Leaves the session with the first connection's settings, since that connection stands for the migration itself. */
  async giveBack(): Promise<void> {
    if (this.firstOwner !== undefined) await this.giveTo(this.firstOwner);
  }
}

function pick(values: Values, names: Iterable<string>): Values {
  return new Map([...names].map((name) => [name, values.get(name) ?? null]));
}
