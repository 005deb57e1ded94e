import { FAILED_TRANSACTION } from "../errors.js";
import { message, string } from "../messages.js";
import type { Client } from "./client.js";
import { close, errorMessage } from "./frames.js";
import type { Names } from "./names.js";
import { type Manner, Pipeline } from "./pipeline.js";
import type { Shared } from "./shared.js";
import type { Effect, Sent } from "./statements.js";
import { NestedTransaction } from "./transaction.js";

const NO_TRANSACTION = "25P01";
const NOT_SUPPORTED = "0A000";
/** How many messages of an `executemany` go to the server in one round trip. */
const MAX_QUEUED = 1000;

/** Runs the statements of one of the program's connections. It plays those that the server must not run itself. */
export class Executor {
  readonly pipeline: Pipeline;
  /** Whether the connection has closed, so that it only has to tidy up. */
  isLeaving = false;
  /** It is absent if the session has no transaction of the runner's. The program's transactions are then real. */
  private readonly transaction: NestedTransaction | undefined;
  private realStatus = "I";

  constructor(
    private readonly client: Client,
    private readonly shared: Shared,
    private readonly names: Names,
  ) {
    this.transaction = shared.managed ? new NestedTransaction(shared.server, shared.keepsLocalSettings) : undefined;
    this.pipeline = new Pipeline(client, shared, this.transaction, (sent) => this.noteSuccess(sent));
  }

  /** The state of its transaction as the program sees it. */
  get status(): string {
    return this.transaction?.status ?? this.realStatus;
  }

  /** Runs a statement by sending `messages`, unless the relay has to play the statement itself. */
  async execute(sent: Sent | undefined, messages: readonly Buffer[], manner?: Manner): Promise<void> {
    const { pipeline } = this;
    const effect = sent?.effect;
    // What such a statement does depends on how the earlier ones have ended.
    if (effect) await pipeline.flush();
    if (pipeline.hasFailed) return;
    const play = effect && this.playerOf(effect);
    // The server warns if a rollback finds a portal that was bound and never run.
    if (play) return this.sendOwn([close("portal", "")]).then(play);
    if (effect?.type === "set") await this.transaction?.noteSetting(effect);
    const queued = Math.max(...messages.map((bytes) => pipeline.queue(bytes, sent)));
    // The messages that follow a COPY may be its data.
    const canWait = sent && !effect && !manner?.asSimpleQuery && !/^COPY\b/i.test(sent.statement.text);
    if (!canWait || queued >= MAX_QUEUED) await pipeline.flush(manner);
  }

  /** Does what a Sync does, and resolves to the state of the program's transaction. */
  async sync(): Promise<string> {
    await this.pipeline.flush();
    if (this.transaction?.status === "I") await this.end("commit");
    await this.pipeline.sync();
    this.realStatus = this.shared.server.status;
    return this.status;
  }

  /** Lets another connection have its turn. Resolves to false if this connection's transaction is in the way. */
  async standAside(levels: string | undefined): Promise<boolean> {
    this.names.hasLostUnnamed = true;
    if (await (this.transaction?.standAside(levels) ?? this.realStatus === "I")) return true;
    if (this.isLeaving) await this.leave();
    return this.isLeaving;
  }

  /** Does what the server does when a connection closes: it undoes the open transaction, and forgets all names. */
  async leave(): Promise<void> {
    const { names, shared } = this;
    if (this.transaction) await this.transaction.end("rollback");
    else if (this.realStatus !== "I" || this.pipeline.awaitsSync) {
      // Outside a transaction block, a Sync would commit what has run since the last one.
      await shared.server.run(...(shared.server.status === "I" ? ["BEGIN"] : []), "ROLLBACK");
    }
    [this.realStatus, this.pipeline.awaitsSync] = ["I", false];
    await this.sendOwn([...names.closeCursors({ evenHeld: true }), ...names.deallocate()]);
    await shared.server.sync();
  }

  /** Returns a function that does what the statement means, if the server must not run the statement itself. */
  private playerOf(effect: Effect): (() => Promise<void>) | undefined {
    const { names, transaction } = this;
    const complete = (tag: string): void => this.client.write(message("C", string(tag)));
    const refusing = (code: string, text: string) => async (): Promise<void> => {
      this.client.write(errorMessage(code, text));
      this.pipeline.hasFailed = true;
      await transaction?.fail();
    };
    if (effect.type === "deallocate" && (effect.name === undefined || names.statements.has(effect.name)))
      return () =>
        this.sendOwn(names.deallocate(effect.name)).then(() => complete(effect.name ? "DEALLOCATE" : "DEALLOCATE ALL"));
    if (effect.type === "close" && effect.name === undefined)
      return () => this.sendOwn(names.closeCursors({ evenHeld: true })).then(() => complete("CLOSE CURSOR ALL"));
    if (effect.type === "discard-all") return refusing(NOT_SUPPORTED, "DISCARD ALL would release the migration's lock");
    if (effect.type === "reset-all" && this.status !== "E")
      return async () => {
        await transaction?.enter();
        await this.shared.settings.resetAll();
        complete("RESET");
      };
    if (!transaction) return undefined;
    const isIdle = transaction.status === "I";
    switch (effect.type) {
      case "begin":
        if (transaction.status === "E") return refusing(FAILED_TRANSACTION, "current transaction is aborted");
        return () => transaction.begin(effect.readOnly).then(() => complete(effect.tag));
      case "set-modes":
        if (transaction.status === "E") return undefined;
        return async () => {
          if (!isIdle) await transaction.begin(effect.readOnly);
          complete("SET");
        };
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
        return refusing(NOT_SUPPORTED, "PREPARE TRANSACTION would end the transaction that the migration runs in");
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

  private noteSuccess({ statement, effect }: Sent): void {
    if (this.transaction && effect?.type === "rollback-to") this.transaction.status = "T";
    this.names.note(effect);
    this.shared.observer.after(statement);
  }
}
