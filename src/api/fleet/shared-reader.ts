import { unlessAborted } from "../../abort.js";
import type { Context } from "../../config/context.js";
import type { SharedConnection, Tenancy } from "../../engine/tenancy.js";
import { MigrateError } from "../../errors.js";
import type { Emit, MigrateEvent } from "../../events.js";
import type { Row } from "../../migration.js";
import { connect } from "../../run/connect.js";

/** How a target is read on a connection that it shares with other targets. */
export interface Sharing extends Pick<Tenancy, "share"> {
  /** Targets with the same address can share a connection. */
  address: unknown;
  /** The name of the target's schema or database. */
  tenant: string;
}

/** An open connection that reads for all the tenants at one address. */
export interface Reading {
  sharing: Sharing;
  connection: SharedConnection;
  /** The notices and warnings that came while the connection was opened. Each tenant's own would get them too. */
  greeting: readonly MigrateEvent[];
  /** The notices and warnings that have come since. It is not known which tenant they are about. */
  notices: readonly MigrateEvent[];
}

/** Keeps one job's shared connection. The job closes it before opening any other, and so has one connection at a time. */
export class SharedReader {
  private current: Reading | undefined;
  /** The addresses whose connections cannot be shared. */
  private readonly unfit = new Set<unknown>();
  /** Set after a failure to connect, so that a server which is down is not waited for twice for each target. */
  hasFailed = false;

  /** Resolves to a connection that can read for this target, or to nothing if the target needs one of its own. */
  async open({ settings, signal, emit }: Context, sharing: Sharing | undefined): Promise<Reading | undefined> {
    if (this.current && this.current.sharing.address === sharing?.address) return this.current;
    await this.close();
    if (!sharing || this.hasFailed || this.unfit.has(sharing.address)) return undefined;
    const events: MigrateEvent[] = [];
    const hold: Emit = (event) => (event.type === "wait" ? emit(event) : void events.push(event));
    const context = { settings: { ...settings, waitMs: 0 }, signal, emit: hold };
    // The target's own connection meets the same error, and reports it.
    const host = await connect(context, "read").catch(ignoreOurs);
    this.hasFailed = !host;
    if (!host) return undefined;
    const connection = await sharing.share(host, settings.onConnect).catch(ignoreOurs);
    if (connection) this.current = { sharing, connection, greeting: events.splice(0), notices: events };
    else {
      this.unfit.add(sharing.address);
      await host.close();
    }
    return this.current;
  }

  /** Resolves to the rows of a query or, with the connection closed, to nothing if the query could not be answered. */
  async select(context: Context, sharing: Sharing, query: string): Promise<Row[] | undefined> {
    const reading = await this.open(context, sharing);
    const giveUp = (): Promise<never> => Promise.reject(new Error("The shared connection did not answer."));
    const asking = reading?.connection.backendFor({ tenant: sharing.tenant, giveUp }).query(query);
    const result = asking && (await unlessAborted(asking, context.signal).catch(() => undefined));
    if (!result) await this.close();
    return result?.rows;
  }

  async close(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    await current?.connection.close();
  }
}

function ignoreOurs(error: unknown): undefined {
  if (!(error instanceof MigrateError)) throw error;
}
