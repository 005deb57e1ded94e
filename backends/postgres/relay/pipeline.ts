import { MigrateError } from "../../../src/errors.js";
import { message, string } from "../messages.js";
import type { Client } from "./client.js";
import { errorWith, FLUSH, type Frame, fieldsOf, readString } from "./frames.js";
import { errorOf, LAST_ANSWERS } from "./server.js";
import type { Shared } from "./shared.js";
import type { Sent } from "./statements.js";
import type { NestedTransaction } from "./transaction.js";

const COPY_FAIL = message("f", string("The program ended in the middle of a COPY."));
/** The answers of the extended protocol that a simple query does not get. */
const NOT_SIMPLE = "12n";
/** The answers with which an Execute ends. */
const EXECUTED = "Cs";
const ENDS_TRANSACTION = /^(COMMIT|ROLLBACK|PREPARE TRANSACTION)$/;

export interface Manner {
  /** The messages stand for one statement of a simple query, so the program expects the answers to such a query. */
  asSimpleQuery?: boolean;
}

/** A request of the server, and the statement that each part of the request is about. */
interface Request extends Manner {
  send(receive: (frame: Frame) => void): Promise<Frame | undefined>;
  subjects: readonly (Sent | undefined)[];
  /** For each part, whether the relay added it. */
  own?: readonly boolean[];
  /** The answers that end one part. */
  lastAnswers: string;
}

/** Gathers the messages of one of the program's connections, sends them to the server, and passes the answers back. */
export class Pipeline {
  /** Whether a message has failed since the program's last Sync. */
  hasFailed = false;
  /** Whether the server has had a message since the last Sync. */
  awaitsSync = false;
  private readonly queued: { bytes: Buffer; subject: Sent | undefined; isOwn: boolean }[] = [];

  constructor(
    private readonly client: Client,
    private readonly shared: Shared,
    private readonly transaction: NestedTransaction | undefined,
    private readonly onSuccess: (sent: Sent) => void,
  ) {}

  /**
   * Adds a message of the extended protocol, and returns how many are waiting. `isOwn` says that the program did not
   * send it, and so expects no answer to it.
   */
  queue(bytes: Buffer, subject: Sent | undefined, { isOwn } = { isOwn: false }): number {
    return this.queued.push({ bytes, subject, isOwn });
  }

  async flush(manner?: Manner): Promise<void> {
    const queued = this.queued.splice(0);
    if (queued.length === 0) return;
    const [messages, subjects] = [queued.map((it) => it.bytes), queued.map((it) => it.subject)];
    const send: Request["send"] = (receive) => this.shared.server.send(messages, receive);
    await this.forward({ ...manner, send, subjects, own: queued.map((it) => it.isOwn), lastAnswers: LAST_ANSWERS });
  }

  /** Sends a simple query with these statements, or a call of a function, as the program wrote it. */
  async sendWhole(bytes: Buffer, subjects: readonly Sent[]): Promise<void> {
    await this.flush();
    await this.forward({ send: (receive) => this.shared.server.sendWhole(bytes, receive), subjects, lastAnswers: "C" });
  }

  /** Sends a Sync. Outside the runner's transaction that commits, and so it can fail. */
  async sync(): Promise<void> {
    const { server } = this.shared;
    const failure = await server.sync(({ bytes }) => this.client.write(bytes));
    if (failure) this.client.write(failure.bytes);
    if (this.transaction && server.status === "I") throw transactionEnded();
    [this.hasFailed, this.awaitsSync] = [false, false];
  }

  private async forward({ send, subjects, own, lastAnswers, asSimpleQuery = false }: Request): Promise<void> {
    const { client, transaction } = this;
    await transaction?.enter();
    this.hasFailed ||= this.shared.closing.aborted;
    if (this.hasFailed) return;
    this.awaitsSync = true;
    const executed: Sent[] = [];
    let [at, hasEnded] = [0, false];
    let copying: Promise<void> | undefined;
    const failure = await send(({ type, body, bytes }) => {
      const subject = subjects[at];
      if (type === "G") copying = this.copyIn();
      if (type === "C" && subject?.effect?.type !== "rollback-to")
        hasEnded ||= ENDS_TRANSACTION.test(readString(body)[0]);
      if (subject && EXECUTED.includes(type)) executed.push(subject);
      const isUnasked = (asSimpleQuery || own?.[at]) && NOT_SIMPLE.includes(type);
      if (lastAnswers.includes(type)) at++;
      if (!isUnasked) client.write(bytes);
    });
    await copying;
    for (const sent of executed) this.onSuccess(sent);
    if (transaction && hasEnded) throw transactionEnded();
    if (failure) await this.fail(failure, subjects[at], asSimpleQuery);
  }

  private async copyIn(): Promise<void> {
    const { server } = this.shared;
    let frame = await this.client.read();
    // The server ignores a Flush or a Sync during a COPY.
    for (; frame && "dHS".includes(frame.type); frame = await this.client.read())
      if (frame.type === "d") await server.write(frame.bytes);
    await server.write(Buffer.concat([frame && "cf".includes(frame.type) ? frame.bytes : COPY_FAIL, FLUSH]));
  }

  /** Gives the server's error to the observer and to the program. `wasCutOut` says that the server saw one statement of a longer text. */
  private async fail(failure: Frame, subject: Sent | undefined, wasCutOut: boolean): Promise<void> {
    const { observer, server } = this.shared;
    const statement = subject?.statement;
    const later: Buffer[] = [];
    this.hasFailed = true;
    await server.sync(({ bytes }) => later.push(bytes));
    if (this.transaction && server.status === "I") throw transactionEnded();
    if (statement) observer.failed(statement, errorOf(failure, wasCutOut ? statement.text : undefined));
    const fields = fieldsOf(failure, server.encoding);
    // The program's driver looks for the position in the whole text of its query.
    if (statement && wasCutOut && fields.has("P"))
      fields.set("P", String(Number(fields.get("P")) + [...statement.source.text.slice(0, statement.offset)].length));
    this.client.write(Buffer.concat([errorWith(fields, server.encoding), ...later]));
    await this.transaction?.fail();
  }
}

export function transactionEnded(): MigrateError {
  return new MigrateError("MIGRATION_FAILED", "The migration ended the transaction that it was running in.");
}
