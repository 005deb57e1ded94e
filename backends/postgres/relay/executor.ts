import { MigrateError } from "../../../src/errors.js";
import { FAILED_TRANSACTION } from "../errors.js";
import { message, string } from "../messages.js";
import type { Client } from "./client.js";
import { errorMessage, errorWith, FLUSH, type Frame, fieldsOf, readString } from "./frames.js";
import type { Names } from "./names.js";
import { errorOf } from "./server.js";
import type { Shared } from "./shared.js";
import type { Effect, Sent } from "./statements.js";
import { NestedTransaction } from "./transaction.js";

const NO_TRANSACTION = "25P01";
const COPY_FAIL = message("f", string("The program ended in the middle of a COPY."));
/** The answers of the extended protocol that a simple query does not get. */
const NOT_SIMPLE = "12n";

interface Manner {
  /** The messages stand for one statement of a simple query, so the program expects the answers to such a query. */
  asSimpleQuery?: boolean;
}

/** Runs the messages of one of the program's connections on the server, and gives the program the answers. */
export class Executor {
  /** Whether a message has failed since the program's last Sync. */
  hasFailed = false;
  /** Whether the connection has closed, so that it only has to tidy up. */
  isLeaving = false;
  /** It is absent if the session has no transaction of the runner's. The program's transactions are then real. */
  private readonly transaction: NestedTransaction | undefined;
  /** The messages that wait for the next Execute, Flush or Sync, and the statement that they are about. */
  private queued: Buffer[] = [];
  private subject: Sent | undefined;
  private realStatus = "I";
  private awaitsSync = false;

  constructor(
    private readonly client: Client,
    private readonly shared: Shared,
    private readonly names: Names,
  ) {
    this.transaction = shared.managed ? new NestedTransaction(shared.server, shared.keepsLocalSettings) : undefined;
  }

  /** The state of its transaction as the program sees it. */
  get status(): string {
    return this.transaction?.status ?? this.realStatus;
  }

  /** Says whether the statement would end the runner's transaction if the server ran it. */
  endsTransaction(sent: Sent | undefined): boolean {
    return this.shared.managed && /^(commit|rollback|prepare-transaction)$/.test(sent?.effect?.type ?? "");
  }

  queue(bytes: Buffer, subject: Sent | undefined): void {
    this.queued.push(bytes);
    this.subject = subject ?? this.subject;
  }

  async flush(manner?: Manner): Promise<void> {
    const messages = this.queued.splice(0);
    if (messages.length > 0) await this.forward((receive) => this.shared.server.send(messages, receive), manner);
  }

  /** Runs a statement by sending `messages`, unless the relay has to play the statement itself. */
  async execute(sent: Sent | undefined, messages: readonly Buffer[], manner?: Manner): Promise<void> {
    const effect = sent?.effect;
    const play = effect && this.playerOf(effect);
    if (play || effect?.type === "set") await this.flush();
    if (this.hasFailed) return;
    if (play) return play();
    if (effect?.type === "set") await this.transaction?.noteSetting(effect);
    for (const bytes of messages) this.queue(bytes, undefined);
    this.subject = sent;
    await this.flush(manner);
    if (sent && !this.hasFailed) this.noteSuccess(sent);
  }

  /** Sends a simple query with these statements, or a call of a function, as the program wrote it. */
  async sendWhole(bytes: Buffer, all: readonly Sent[]): Promise<void> {
    const waiting = [...all];
    const done: Sent[] = [];
    [this.subject] = waiting;
    await this.forward((receive) =>
      this.shared.server.sendWhole(bytes, (frame) => {
        if (frame.type === "C") done.push(...waiting.splice(0, 1));
        [this.subject] = waiting;
        receive(frame);
      }),
    );
    for (const sent of done) this.noteSuccess(sent);
  }

  /** Does what a Sync does, and resolves to the state of the program's transaction. */
  async sync(): Promise<string> {
    const { server, managed } = this.shared;
    await this.flush();
    if (this.transaction?.status === "I") await this.end("commit");
    // Outside the runner's transaction a Sync commits, and a commit can fail.
    const failure = await server.sync(({ bytes }) => this.client.write(bytes));
    if (failure) this.report(failure);
    if (managed && server.status === "I") throw transactionEnded();
    [this.hasFailed, this.awaitsSync, this.realStatus] = [false, false, server.status];
    return this.status;
  }

  /** Lets another connection have its turn. Resolves to false if this connection's transaction is in the way. */
  async standAside(levels: string | undefined): Promise<boolean> {
    if (await (this.transaction?.standAside(levels) ?? this.realStatus === "I")) return true;
    if (this.isLeaving) await this.leave();
    return this.isLeaving;
  }

  /** Does what the server does when a connection closes: it undoes the open transaction, and forgets all names. */
  async leave(): Promise<void> {
    const { names, shared } = this;
    if (this.transaction) await this.transaction.end("rollback");
    else if (this.realStatus !== "I") await shared.server.run("ROLLBACK");
    // A Sync would commit what has run since the last one.
    else if (this.awaitsSync) await shared.server.run("BEGIN", "ROLLBACK");
    [this.realStatus, this.awaitsSync] = ["I", false];
    await this.sendOwn([...names.closeCursors({ evenHeld: true }), ...names.deallocate()]);
    await shared.server.sync();
  }

  /** Returns a function that does what the statement means, if the server must not run the statement itself. */
  private playerOf(effect: Effect): (() => Promise<void>) | undefined {
    const { names, transaction } = this;
    const complete = (tag: string): void => this.client.write(message("C", string(tag)));
    const refusing = (code: string, text: string) => async (): Promise<void> => {
      this.client.write(errorMessage(code, text));
      this.hasFailed = true;
      await transaction?.fail();
    };
    if (effect.type === "deallocate" && (effect.name === undefined || names.statements.has(effect.name)))
      return () =>
        this.sendOwn(names.deallocate(effect.name)).then(() => complete(effect.name ? "DEALLOCATE" : "DEALLOCATE ALL"));
    if (effect.type === "close" && effect.name === undefined)
      return () => this.sendOwn(names.closeCursors({ evenHeld: true })).then(() => complete("CLOSE CURSOR ALL"));
    if (!transaction) return undefined;
    const isIdle = transaction.status === "I";
    switch (effect.type) {
      case "begin":
        if (transaction.status === "E") return refusing(FAILED_TRANSACTION, "current transaction is aborted");
        return () => transaction.begin(effect.readOnly).then(() => complete(effect.tag));
      case "commit":
      case "rollback":
        if (effect.chain && isIdle) return refusing(NO_TRANSACTION, "AND CHAIN can only be used in transaction blocks");
        return async () => {
          complete(await this.end(effect.type));
          if (effect.chain) await transaction.begin(false);
        };
      case "savepoint":
      case "rollback-to":
        return isIdle ? refusing(NO_TRANSACTION, "savepoints can only be used in transaction blocks") : undefined;
      case "prepare-transaction":
        return refusing("0A000", "PREPARE TRANSACTION would end the transaction that the migration runs in");
      default:
        return undefined;
    }
  }

  private async end(wanted: "commit" | "rollback"): Promise<string> {
    await this.sendOwn(this.names.closeCursors({ evenHeld: false }));
    return (await this.transaction?.end(wanted)) ?? "";
  }

  private async sendOwn(messages: readonly Buffer[]): Promise<void> {
    if (messages.length > 0) await this.shared.server.send(messages, () => {});
  }

  /** Makes a request of the server on the program's behalf, and passes the answers on. */
  private async forward(
    request: (receive: (frame: Frame) => void) => Promise<Frame | undefined>,
    { asSimpleQuery = false }: Manner = {},
  ): Promise<void> {
    const { client, transaction } = this;
    let copying: Promise<void> | undefined;
    let tag: string | undefined;
    await transaction?.enter();
    this.hasFailed ||= this.shared.closing.aborted;
    if (this.hasFailed) return;
    this.awaitsSync = true;
    const failure = await request((frame) => {
      if (frame.type === "G") copying = this.copyIn();
      if (frame.type === "C") [tag] = readString(frame.body);
      if (!asSimpleQuery || !NOT_SIMPLE.includes(frame.type)) client.write(frame.bytes);
    });
    await copying;
    const isExpected = tag === "ROLLBACK" && this.subject?.effect?.type === "rollback-to";
    if (transaction && !isExpected && /^(COMMIT|ROLLBACK|PREPARE TRANSACTION)$/.test(tag ?? ""))
      throw transactionEnded();
    if (!failure) return;
    this.hasFailed = true;
    const later: Buffer[] = [];
    await this.shared.server.sync(({ bytes }) => later.push(bytes));
    this.realStatus = this.shared.server.status;
    if (transaction && this.realStatus === "I") throw transactionEnded();
    this.report(failure, asSimpleQuery);
    for (const bytes of later) client.write(bytes);
    await transaction?.fail();
  }

  private async copyIn(): Promise<void> {
    const { server } = this.shared;
    let frame = await this.client.read();
    // The server ignores a Flush or a Sync during a COPY.
    for (; frame && "dHS".includes(frame.type); frame = await this.client.read())
      if (frame.type === "d") await server.write(frame.bytes);
    await server.write(Buffer.concat([frame && "cf".includes(frame.type) ? frame.bytes : COPY_FAIL, FLUSH]));
  }

  /** Gives the server's error to the observer and to the program. */
  private report(failure: Frame, wasCutOut = false): void {
    const { observer, server } = this.shared;
    const statement = this.subject?.statement;
    if (statement) observer.failed(statement, errorOf(failure, wasCutOut ? statement.text : undefined));
    const fields = fieldsOf(failure, server.encoding);
    // The program's driver looks for the position in the whole text of its query.
    if (statement && wasCutOut && fields.has("P"))
      fields.set("P", String(Number(fields.get("P")) + [...statement.source.text.slice(0, statement.offset)].length));
    this.client.write(errorWith(fields, server.encoding));
  }

  private noteSuccess({ statement, effect }: Sent): void {
    if (this.transaction && effect?.type === "rollback-to") this.transaction.status = "T";
    this.names.note(effect);
    this.shared.observer.after(statement);
  }
}

export function transactionEnded(): MigrateError {
  return new MigrateError("MIGRATION_FAILED", "It ended the transaction that it was running in.");
}
