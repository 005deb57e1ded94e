import { MigrateError } from "../../../src/errors.js";
import { message, string } from "../messages.js";
import type { Client } from "./client.js";
import { Executor } from "./executor.js";
import { type Frame, readString, runAlone } from "./frames.js";
import { Names } from "./names.js";
import type { Pipeline } from "./pipeline.js";
import type { Shared } from "./shared.js";
import { type Effect, type Sent, statementsIn } from "./statements.js";

/** Waits until no other connection is using the session. Resolves to a function that ends the turn. */
type TakeTurn = (executor: Executor, serial: number) => Promise<() => void>;

/**
 * The server prepares this text in place of one that would end the transaction, so that it never holds a COMMIT. Like
 * a COMMIT, it can be prepared in a failed transaction.
 */
const INERT = "ROLLBACK TO SAVEPOINT migrate_relay_never_made";
/** This has the result of pg_advisory_unlock_all(), which would release the run's lock. asyncpg's pool calls that. */
const UNLOCKS_NOTHING = "SELECT pg_catalog.pg_sleep(0) AS pg_advisory_unlock_all";

/** Serves one of the program's connections, from its first query until it closes. */
export class Conversation {
  private readonly names: Names;
  private readonly executor: Executor;
  private readonly pipeline: Pipeline;
  private endTurn: (() => void) | undefined;
  /** Whether the program has bound a statement since its last Sync. */
  private hasBound = false;
  /** The message that prepared the program's unnamed statement. The session has only one such statement. */
  private unnamedParse: Buffer | undefined;

  constructor(
    private readonly client: Client,
    private readonly shared: Shared,
    private readonly takeTurn: TakeTurn,
    private readonly serial: number,
  ) {
    this.names = new Names(`py${serial}_`);
    this.executor = new Executor(client, shared, this.names);
    this.pipeline = this.executor.pipeline;
  }

  async serve(): Promise<void> {
    const { client, executor } = this;
    try {
      for (let frame = await client.read(); frame; frame = await client.read()) {
        // The server too ignores the rest of a COPY that has failed, and all up to the next Sync after an error.
        if ("dcf".includes(frame.type) || (this.pipeline.hasFailed && frame.type !== "S")) continue;
        this.endTurn ??= await this.takeTurn(executor, this.serial);
        await this.handle(frame);
      }
    } finally {
      executor.isLeaving = true;
      this.endTurn ??= await this.takeTurn(executor, this.serial);
      await executor.leave().finally(this.endTurn);
    }
  }

  private async handle(frame: Frame): Promise<void> {
    const { type, body, bytes } = frame;
    const { executor, names } = this;
    if (type === "Q") await this.query(frame);
    else if (type === "P") await this.parse(body);
    else if (type === "B") this.bind(body);
    else if (type === "D" || type === "C") this.describeOrClose(frame);
    else if (type === "E") await executor.execute(names.portals.get(readString(body)[0]), [bytes]);
    else if (type === "F") {
      this.shared.observer.beforeUnseen();
      await this.pipeline.sendWhole(bytes, []);
    } else if (type === "H") {
      await this.pipeline.flush();
      // asyncpg prepares a statement without a Sync, and may then turn to another connection.
      if (!this.hasBound && !this.pipeline.hasFailed) await this.finish();
    } else if (type !== "S")
      throw new MigrateError("MIGRATION_FAILED", `The driver sent a message of the unknown type "${type}".`);
    if (!"QFS".includes(type)) return;
    const status = await this.finish();
    this.client.write(message("Z", Buffer.from(status)));
  }

  private async finish(): Promise<string> {
    const status = await this.executor.sync();
    this.endTurn?.();
    [this.endTurn, this.hasBound] = [undefined, false];
    return status;
  }

  /** Sends each statement of a simple query alone, so that the server itself refuses a COMMIT that hides in one. */
  private async query({ body, bytes }: Frame): Promise<void> {
    const { server, managed } = this.shared;
    const { executor } = this;
    const { encoding } = server;
    await this.pipeline.flush();
    const all = this.read(readString(body, encoding)[0]);
    if (all.length === 0) this.client.write(message("I"));
    // With no transaction to protect, the statements stay together, and the server runs them as one block.
    if (!managed && all.length > 1 && !all.some(({ effect }) => effect?.type.endsWith("-all"))) {
      for (const sent of all) await this.admit(sent);
      return this.pipeline.sendWhole(bytes, all);
    }
    for (const sent of all) {
      if (this.pipeline.hasFailed) return;
      await this.admit(sent);
      const text = sent.effect?.type === "unlock-all" ? UNLOCKS_NOTHING : sent.written;
      await executor.execute(sent, runAlone(string(text, encoding)), { asSimpleQuery: true });
    }
  }

  private async parse(body: Buffer): Promise<void> {
    const { encoding } = this.shared.server;
    const [name, afterName] = readString(body);
    const [text, types] = readString(afterName, encoding);
    const all = this.read(text);
    for (const sent of all) await this.admit(sent);
    const [sent] = all;
    const substitute = all.length === 1 && this.substituteFor(sent?.effect);
    this.names.statements.set(name, sent);
    const rest = substitute ? [string(substitute), types] : [afterName];
    const bytes = message("P", string(this.names.onServer(name)), ...rest);
    if (name === "") [this.unnamedParse, this.names.hasLostUnnamed] = [bytes, false];
    this.pipeline.queue(bytes, sent);
  }

  private substituteFor(effect: Effect | undefined): string | undefined {
    if (effect?.type === "unlock-all") return UNLOCKS_NOTHING;
    return this.shared.managed && /^(commit|rollback|prepare-transaction)$/.test(effect?.type ?? "")
      ? INERT
      : undefined;
  }

  /** Returns the server's name for a statement. An unnamed one is prepared again if another connection may have replaced it. */
  private statementOnServer(name: string): string {
    const { names, unnamedParse } = this;
    if (name === "" && names.hasLostUnnamed && unnamedParse) {
      this.pipeline.queue(unnamedParse, names.statements.get(name), { isOwn: true });
      names.hasLostUnnamed = false;
    }
    return names.onServer(name);
  }

  private bind(body: Buffer): void {
    const [portal, afterPortal] = readString(body);
    const [name, values] = readString(afterPortal);
    const sent = this.names.statements.get(name);
    this.names.portals.set(portal, sent);
    this.hasBound = true;
    this.pipeline.queue(message("B", string(portal), string(this.statementOnServer(name)), values), sent);
  }

  private describeOrClose({ type, body, bytes }: Frame): void {
    const { names } = this;
    const [target] = readString(body);
    const [isStatement, name] = [target.startsWith("S"), target.slice(1)];
    if (type === "C") (isStatement ? names.statements : names.portals).delete(name);
    this.pipeline.queue(
      isStatement
        ? message(type, string(`S${type === "D" ? this.statementOnServer(name) : names.onServer(name)}`))
        : bytes,
      undefined,
    );
  }

  private read(text: string): Sent[] {
    return statementsIn(text, this.shared.server.reported.get("standard_conforming_strings") === "off");
  }

  private async admit({ statement, effect }: Sent): Promise<void> {
    this.shared.observer.before(statement);
    if (this.executor.status === "E" || this.pipeline.hasFailed) return;
    await this.shared.observe(statement.text);
    if (effect?.type === "set") await this.shared.settings.follow(effect.name);
  }
}
