import type { Socket } from "node:net";
import { int32, message, REQUEST_CODES, string } from "../messages.js";
import { errorMessage, type Frame, Frames } from "./frames.js";
import type { Server } from "./server.js";

const PROTOCOL_3_0 = 196_608;
/** A connection may name these as it starts. Any other setting would be lost, since the session has started already. */
const HARMLESS = ["user", "database", "application_name", "client_encoding"];

/** What a new connection is told of its session. */
interface Greeting {
  database: string;
  processId: number;
  reported: ReadonlyMap<string, string>;
}

/** The program's end of a relay: one connection of its driver's. */
export class Client {
  private readonly frames = new Frames();
  private readonly chunks: AsyncIterator<Buffer>;
  private isBehind = false;

  constructor(
    private readonly socket: Socket,
    private readonly server: Server,
  ) {
    this.chunks = socket[Symbol.asyncIterator]();
  }

  /** Resolves to the program's next message, or to nothing once the program has gone. */
  async read(options?: { typed: boolean }): Promise<Frame | undefined> {
    for (;;) {
      if (this.socket.destroyed) return undefined;
      const frame = this.frames.take(options);
      if (frame) return frame.type === "X" ? undefined : frame;
      const next = await this.chunks.next().catch(() => undefined);
      if (!next || next.done) return undefined;
      this.frames.add(next.value);
    }
  }

  write(bytes: Buffer): void {
    const { socket } = this;
    if (!socket.writable) return;
    // The rows of one chunk of the server's go out together.
    if (!socket.writableCorked) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    if (socket.write(bytes) || this.isBehind) return;
    this.isBehind = true;
    const caughtUp = new Promise<void>((resolve) => {
      const done = (): void => {
        socket.off("drain", done).off("close", done);
        this.isBehind = false;
        resolve();
      };
      socket.on("drain", done).on("close", done);
    });
    this.server.holdBack(caughtUp);
  }

  /** Answers the start of the connection as the server would. Resolves to whether the program goes on to use it. */
  async greet(session: Greeting): Promise<boolean> {
    for (;;) {
      const first = await this.read({ typed: false });
      if (!first || first.body.length < 4) return false;
      const code = first.body.readInt32BE(0);
      if (code === REQUEST_CODES.cancel) return this.server.cancel().then(() => false);
      if (code !== REQUEST_CODES.ssl && code !== REQUEST_CODES.gss) return this.logIn(code, first.body, session);
      this.write(Buffer.from("N"));
    }
  }

  private logIn(version: number, body: Buffer, { database, processId, reported }: Greeting): boolean {
    const pairs = body.toString("utf8", 4).matchAll(/([^\0]+)\0([^\0]*)\0/g);
    const asked = new Map([...pairs].map(([, name = "", value = ""]) => [name, value]));
    const setting = [...asked].find(([name, value]) => value !== "" && !HARMLESS.includes(name))?.[0];
    const wanted = asked.get("database") ?? asked.get("user");
    const refusal =
      wanted !== database
        ? `This connection is the migration's own session on the database "${database}", so it cannot reach "${wanted}".`
        : setting && `This connection is the migration's own session, so it cannot start with "${setting}". Use SET.`;
    if (refusal) {
      this.write(errorMessage("08004", refusal, "FATAL"));
      return false;
    }
    if (version !== PROTOCOL_3_0) this.write(message("v", int32(PROTOCOL_3_0), int32(0)));
    this.write(message("R", int32(0)));
    for (const [name, value] of reported) this.write(message("S", string(name), string(value)));
    this.write(message("K", int32(processId), int32(0)));
    this.write(message("Z", Buffer.from("I")));
    return true;
  }
}
