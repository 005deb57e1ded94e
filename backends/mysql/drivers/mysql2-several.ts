import { EventEmitter } from "node:events";
import type { Connection as CallbackConnection, FieldPacket, Query } from "mysql2";
import type { Connection as Driver } from "mysql2/promise";
import type { Answers, Column } from "../link.js";

const COM_SET_OPTION = 0x1b;
const CLIENT_MULTI_STATEMENTS = 0x10000;

/** The parts of the driver's connection that a command of our own needs. The driver has no call for COM_SET_OPTION. */
interface Protocol extends CallbackConnection {
  addCommand(command: SetOption): void;
  writePacket(packet: { buffer: Buffer; length(): number; writeHeader(sequence: number): void }): void;
  _resetSequenceId(): void;
}

/** Allows or forbids several statements in one message, for the rest of the session. */
class SetOption extends EventEmitter {
  constructor(
    private readonly allow: boolean,
    /** The driver also calls this, if the connection is lost. */
    readonly onResult: (error?: unknown) => void,
  ) {
    super();
  }

  /** The driver calls this once to start the command, and again with the answer. It returns whether the command is over. */
  execute(answer: { isError(): boolean; asError(): Error } | undefined, protocol: Protocol): boolean {
    if (answer) {
      this.onResult(answer.isError() ? answer.asError() : undefined);
      return true;
    }
    const buffer = Buffer.from([3, 0, 0, 0, COM_SET_OPTION, this.allow ? 0 : 1, 0]);
    protocol._resetSequenceId();
    protocol.writePacket({
      buffer,
      length: () => buffer.length,
      writeHeader: (sequence) => buffer.writeUInt8(sequence, 3),
    });
    return false;
  }
}

/** Resolves to false if the server, or a proxy, refuses. A connection that was opened to allow them is left so. */
export function allowSeveral(driver: Driver, allow: boolean): Promise<boolean> {
  if (Reflect.get(driver.config, "clientFlags") & CLIENT_MULTI_STATEMENTS) return Promise.resolve(true);
  return new Promise((resolve) => protocolOf(driver).addCommand(new SetOption(allow, (error) => resolve(!error))));
}

/**
 * Sends a text of several statements through the driver's callbacks, since its promises would not tell how many of the
 * statements ran before an error.
 */
export function sendSeveral(driver: Driver, sql: string): Promise<Answers> {
  const columns: Answers["columns"] = [];
  return new Promise((resolve) => {
    // The callback gets no results after an error, but the query has kept them.
    let query: Query | undefined;
    const results = (): unknown[] => Reflect.get(query ?? {}, "_rows") ?? [];
    query = protocolOf(driver).query(sql, (error) => resolve({ columns, results: results(), error }));
    // A connection that is closed answers at once, and returns nothing.
    query?.on("fields", (fields: FieldPacket[] | undefined) => columns.push(fields?.map(columnOf)));
  });
}

export function columnOf({ name, columnType = 0 }: FieldPacket): Column {
  return { name, type: columnType };
}

function protocolOf(driver: Driver): Protocol {
  return Reflect.get(driver, "connection");
}
