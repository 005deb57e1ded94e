import { sleep } from "../../../src/abort.js";
import type { DatabaseError } from "../../../src/errors.js";
import { dialect } from "../dialect.js";
import type { SessionSocket } from "../driver.js";
import { cancellable } from "../drivers/cancel.js";
import { disconnection, translate } from "../errors.js";
import { string } from "../messages.js";
import { close, FLUSH, type Frame, Frames, fieldsOf, readString, runAlone, SYNC } from "./frames.js";

/** Each message of the extended protocol is answered by one of these last, unless it fails. */
export const LAST_ANSWERS = "123TnCIs";
/** A notice, a notification and a changed setting, which may come at any time. */
const UNASKED = "NAS";
/** The name of the relay's own statement and portal. The program may still need the unnamed ones. */
const OWN = "migrate_relay";
/** A server that has not ended a cancelled statement within this time is taken to be gone. */
const CANCEL_TIMEOUT_MS = 5000;

type Receiver = (frame: Frame) => void;

/**
 * The server's end of a relay. It takes the answers to its own requests off the driver's socket. The driver gets all
 * other messages, so the driver still works between two requests.
 */
export class Server {
  /** The settings that the server reports to its clients, by name. */
  readonly reported: Map<string, string> = new Map();
  /** The session's state at its last Sync: "I" for idle, "T" in a transaction, and "E" in a failed one. */
  status = "I";
  private readonly frames = new Frames();
  private readonly driverListeners: ((chunk: Buffer) => void)[];
  private request: { receive: Receiver; lose(error: DatabaseError): void } | undefined;
  private answered: Promise<unknown> = Promise.resolve();
  private cancelling: Promise<unknown> | undefined;
  private lost: DatabaseError | undefined;

  constructor(private readonly session: SessionSocket) {
    const { socket } = session;
    this.driverListeners = socket.listeners("data") as ((chunk: Buffer) => void)[];
    socket.on("data", this.onData).on("close", this.onClose);
    for (const listener of this.driverListeners) socket.off("data", listener);
  }

  /** How the program's text is read. Any encoding but UTF-8 is read as bytes, which are passed on as they came. */
  get encoding(): BufferEncoding {
    return /^(UTF8|UNICODE)$/i.test(this.reported.get("client_encoding") ?? "") ? "utf8" : "latin1";
  }

  /**
   * Sends messages of the extended protocol, and waits for their answers. Resolves to the server's error if there is
   * one, after which the server needs a `sync`.
   */
  send(messages: readonly Buffer[], receive: Receiver): Promise<Frame | undefined> {
    let left = messages.length;
    const isLast = ({ type }: Frame): boolean => type === "E" || (LAST_ANSWERS.includes(type) && --left === 0);
    return this.exchange(Buffer.concat([...messages, FLUSH]), receive, isLast);
  }

  /** Sends a message that the server answers by saying that it is ready. Resolves to the error if there is one. */
  sendWhole(bytes: Buffer, receive: Receiver): Promise<Frame | undefined> {
    return this.exchange(bytes, receive, ({ type }) => type === "Z");
  }

  sync(receive: Receiver = () => {}): Promise<Frame | undefined> {
    return this.sendWhole(SYNC, receive);
  }

  /** Runs statements of the relay's own. Resolves to the first value of the last row, unless that is NULL. */
  async run(...statements: readonly string[]): Promise<string | undefined> {
    let value: string | undefined;
    const messages = statements.flatMap((text) => [
      ...runAlone(string(text, this.encoding), OWN),
      close("portal", OWN),
      close("statement", OWN),
    ]);
    const failure = await this.send(messages, ({ type, body }) => {
      if (type === "D") value = body.readInt32BE(2) < 0 ? undefined : body.toString(this.encoding, 6);
    });
    if (!failure) return value;
    await this.sync();
    await this.send([close("portal", OWN), close("statement", OWN)], () => {});
    throw errorOf(failure);
  }

  /** Resolves to the value of a setting, or to null if the server does not know it. */
  async setting(name: string): Promise<string | null> {
    return (await this.run(`SELECT pg_catalog.current_setting(${dialect.quoteText(name)}, true)`)) ?? null;
  }

  /** Passes on the data of a COPY. Resolves once the socket has taken it. */
  write(bytes: Buffer): Promise<unknown> {
    return new Promise((resolve) => this.session.socket.write(bytes, resolve));
  }

  /** Stops reading from the server until the program has caught up. */
  holdBack(caughtUp: Promise<unknown>): void {
    const { socket } = this.session;
    socket.pause();
    void caughtUp.then(() => socket.resume());
  }

  /** Cancels the request that is waiting for its answer, if there is one, and resolves once it has ended. */
  async cancel(): Promise<void> {
    if (!this.request) return;
    const ended = new AbortController();
    sleep(CANCEL_TIMEOUT_MS, ended.signal).then(
      () => this.session.socket.destroy(),
      () => {},
    );
    const cancelled = cancellable(this.answered, AbortSignal.abort(), this.session.cancel);
    // A request to cancel that arrived late would hit the next statement.
    this.cancelling = cancelled.finally(() => ended.abort());
    await this.cancelling;
  }

  /** Gives the socket back to the driver. */
  detach(): void {
    const { socket } = this.session;
    for (const listener of this.driverListeners) socket.on("data", listener);
    socket.off("data", this.onData).off("close", this.onClose).resume();
    const rest = this.frames.rest();
    if (rest.length > 0) this.tellDriver(rest);
  }

  private async exchange(
    bytes: Buffer,
    receive: Receiver,
    isLast: (frame: Frame) => boolean,
  ): Promise<Frame | undefined> {
    await this.cancelling;
    if (this.lost) throw this.lost;
    const answered = new Promise<Frame | undefined>((resolve, lose) => {
      let failure: Frame | undefined;
      this.request = {
        lose,
        receive: (frame) => {
          if (frame.type === "E") failure = frame;
          else if (frame.type === "Z") this.status = frame.body.toString();
          else receive(frame);
          if (failure && /^(FATAL|PANIC)$/.test(fieldsOf(failure).get("V") ?? "")) this.lost ??= errorOf(failure);
          if (this.lost || !isLast(frame)) return;
          this.request = undefined;
          resolve(failure);
        },
      };
    });
    this.answered = answered.catch(() => undefined);
    this.session.socket.write(bytes);
    return answered;
  }

  private readonly onData = (chunk: Buffer): void => {
    this.frames.add(chunk);
    for (let frame = this.frames.take(); frame; frame = this.frames.take()) {
      if (frame.type === "S") {
        const [name, value] = readString(frame.body);
        this.reported.set(name, readString(value)[0]);
      }
      if (!this.request || UNASKED.includes(frame.type)) this.tellDriver(frame.bytes);
      this.request?.receive(frame);
    }
  };

  private readonly onClose = (): void => {
    this.lost ??= disconnection();
    this.request?.lose(this.lost);
    this.request = undefined;
  };

  private tellDriver(bytes: Buffer): void {
    for (const listener of this.driverListeners) listener.call(this.session.socket, bytes);
  }
}

/** Turns the server's message into our error. `statement` is the text that the error's position refers to. */
export function errorOf(failure: Frame, statement?: string): DatabaseError {
  const { V, S, C, M, P, D, H, W, R } = Object.fromEntries(fieldsOf(failure));
  const fields = { severity: V ?? S, code: C, position: P, detail: D, hint: H, where: W, routine: R };
  return translate(Object.assign(new Error(M), fields), statement);
}
