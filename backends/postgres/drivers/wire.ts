import { DatabaseError } from "../../../src/errors.js";
import type { Column, Description, DriverConnection, TextResult } from "../driver.js";
import { disconnection } from "../errors.js";
import { int16, int32, message, string } from "../messages.js";

/** The server's messages that carry a result, as pg-protocol parses them for both `pg` and PGlite. */
export type Message =
  | { name: "rowDescription"; fields: readonly { name: string; dataTypeID: number }[] }
  | { name: "parameterDescription"; dataTypeIDs: readonly number[] }
  | { name: "dataRow"; fields: readonly (string | null)[] }
  | { name: "commandComplete"; text: string }
  | { name: "emptyQuery" }
  | { name: "readyForQuery"; status: string };

/** Sends the parts of one request, and hands `receive` each message of the answer. It rejects with the server's error. */
export type Exchange = (
  request: readonly Buffer[],
  receive: (message: Message) => void,
  signal: AbortSignal | undefined,
) => Promise<void>;

/** The calls of a driver that follow from an `Exchange`. */
export interface Wire extends Required<Pick<DriverConnection, "run" | "runEach" | "describe" | "copyIn" | "batch">> {
  /** Refuses every request that has not been sent yet. Returns whether the server is still working on one. */
  stop(): boolean;
}

const COPY_CHUNK_BYTES = 65_536;
const MAX_VALUES = 65_535;

/**
 * Speaks PostgreSQL's protocol through a library that lets its caller write to the connection. The library's own
 * serializers and parsers then play no part, whatever the application has made of them.
 */
export function wireOver(exchange: Exchange): Wire {
  let last: Promise<unknown> = Promise.resolve();
  let [stopped, busy] = [false, false];

  function inTurn(...[request, receive, signal]: Parameters<Exchange>): Promise<void> {
    const answered = last.then(async () => {
      if (stopped) throw disconnection("The connection has already been released.");
      if (signal?.aborted) throw new DatabaseError("The statement was cancelled.", { reason: "cancelled" });
      busy = true;
      await exchange(request, receive, signal).finally(() => {
        busy = false;
      });
    });
    last = answered.catch(() => undefined);
    return answered;
  }

  return {
    async run(text, values, signal) {
      const request = values.length === 0 ? [query(text)] : [parse(text), bind(values), DESCRIBE_ROWS, EXECUTE, SYNC];
      const results = new Results();
      await inTurn(request, (message) => results.add(message), signal);
      return results.last;
    },
    async runEach(text) {
      const each: TextResult[] = [];
      const results = new Results();
      const receive = (message: Message): void => {
        results.add(message);
        if (message.name === "commandComplete") each.push(results.last);
      };
      await inTurn([query(text)], receive, undefined);
      return each;
    },
    async describe(text, _parameterCount, signal) {
      const description: Description = { parameters: [], columns: [] };
      const receive = (message: Message): void => {
        if (message.name === "parameterDescription") description.parameters = message.dataTypeIDs;
        if (message.name === "rowDescription") description.columns = message.fields.map((it) => it.dataTypeID);
      };
      await inTurn([parse(text), DESCRIBE_STATEMENT, SYNC], receive, signal);
      return description;
    },
    // The data can follow at once, since the server ignores it if the statement has failed.
    copyIn: (text, data, signal) => inTurn([Buffer.concat([query(text), ...copyData(data)])], () => {}, signal),
    async batch(statements, signal) {
      let index = 0;
      const receive = ({ name }: Message): void => {
        if (name === "commandComplete" || name === "emptyQuery") index++;
      };
      await inTurn([...statements.flatMap((text) => [parse(text), NO_VALUES, EXECUTE]), SYNC], receive, signal).catch(
        // An error after the last statement comes from the commit that it implies.
        (error: object) => Promise.reject(Object.assign(error, { index: Math.min(index, statements.length - 1) })),
      );
    },
    stop() {
      stopped = true;
      return busy;
    },
  };
}

/** Gathers the result of each statement of a request, and keeps the last. */
class Results {
  last: TextResult = { columns: [], rows: [], command: "", count: 0 };
  private columns: Column[] = [];
  private rows: (readonly (string | null)[])[] = [];

  add(message: Message): void {
    if (message.name === "rowDescription") {
      this.columns = message.fields.map(({ name, dataTypeID }) => ({ name, type: dataTypeID }));
    } else if (message.name === "dataRow") {
      this.rows.push(message.fields);
    } else if (message.name === "commandComplete") {
      const words = message.text.split(" ");
      this.last = { columns: this.columns, rows: this.rows, command: words[0] ?? "", count: Number(words.at(-1)) || 0 };
      [this.columns, this.rows] = [[], []];
    }
  }
}

// The statement and the portal are the unnamed ones, which a pooler keeps, and every value is text.

const UNNAMED = string("");

const query = (text: string): Buffer => message("Q", string(text));
const parse = (text: string): Buffer => message("P", UNNAMED, string(text), int16(0));

function bind(values: readonly (string | null)[]): Buffer {
  if (values.length > MAX_VALUES) throw new DatabaseError(`A statement can have at most ${MAX_VALUES} bound values.`);
  const cells = values.flatMap((it) => (it === null ? int32(-1) : [int32(Buffer.byteLength(it)), Buffer.from(it)]));
  return message("B", UNNAMED, UNNAMED, int16(0), int16(values.length), Buffer.concat(cells), int16(0));
}

function* copyData(text: string): Iterable<Buffer> {
  const data = Buffer.from(text);
  for (let at = 0; at < data.length; at += COPY_CHUNK_BYTES)
    yield message("d", data.subarray(at, at + COPY_CHUNK_BYTES));
  yield message("c");
}

const NO_VALUES = bind([]);
const DESCRIBE_STATEMENT = message("D", string("S"));
const DESCRIBE_ROWS = message("D", string("P"));
const EXECUTE = message("E", UNNAMED, int32(0));
const SYNC = message("S");
