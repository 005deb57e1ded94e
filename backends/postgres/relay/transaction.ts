import { assignments } from "../session.js";
import type { Server } from "./server.js";
import type { Effect } from "./statements.js";

/** A savepoint holds a lock on a transaction id of its own from its first write on. */
export const WRITING_LEVELS = `SELECT count(*) FROM pg_catalog.pg_locks
  WHERE pid = pg_catalog.pg_backend_pid() AND locktype = 'transactionid' AND granted`;

const SAVEPOINT = "SAVEPOINT migrate_relay";

/**
 * The transactions of one of the program's connections, played as a savepoint inside the runner's transaction. A
 * statement outside the program's transactions gets the savepoint too, so that its failure undoes nothing else.
 */
export class NestedTransaction {
  /** The state that the program sees: "I" for idle, "T" in a transaction, and "E" in a failed one. */
  status: "I" | "T" | "E" = "I";
  private hasSavepoint = false;
  /** The values from before SET LOCAL. Releasing a savepoint does not bring them back, as a commit would. */
  private readonly overridden = new Map<string, string | null>();

  constructor(
    private readonly server: Server,
    private readonly keepsLocalSettings: boolean,
  ) {}

  /** Call it before any message of the program's goes to the server. */
  async enter(): Promise<void> {
    if (!this.hasSavepoint) await this.server.run(SAVEPOINT);
    this.hasSavepoint = true;
  }

  /** Call it before a statement that makes a setting runs. */
  async noteSetting({ name, local }: Extract<Effect, { type: "set" }>): Promise<void> {
    if (!local) this.overridden.delete(name);
    if (!local || this.keepsLocalSettings || this.status === "E" || this.overridden.has(name)) return;
    this.overridden.set(name, await this.server.setting(name));
  }

  async begin(readOnly: boolean): Promise<void> {
    await this.enter();
    // The server lifts this restriction when the savepoint ends.
    if (readOnly) await this.server.run("SET TRANSACTION READ ONLY");
    this.status = "T";
  }

  /** Resolves to the word with which the server would answer: a failed transaction is rolled back even by COMMIT. */
  async end(wanted: "commit" | "rollback"): Promise<"COMMIT" | "ROLLBACK"> {
    const keeps = wanted === "commit" && this.status !== "E";
    const restoration = this.overridden.size > 0 ? [assignments(this.overridden, "transaction")] : [];
    const first = keeps ? restoration : [`ROLLBACK TO ${SAVEPOINT}`];
    if (this.hasSavepoint) await this.server.run(...first, `RELEASE ${SAVEPOINT}`);
    this.overridden.clear();
    [this.status, this.hasSavepoint] = ["I", false];
    return keeps ? "COMMIT" : "ROLLBACK";
  }

  /** Call it when the server has refused a message of the program's. */
  async fail(): Promise<void> {
    if (this.status === "I") await this.end("rollback");
    else this.status = "E";
  }

  /**
   * Gives up the savepoint so that another connection can have its turn. Resolves to false if that would keep changes
   * which the program may still roll back. `levels` is what `WRITING_LEVELS` gave before the program began.
   */
  async standAside(levels: string | undefined): Promise<boolean> {
    if (!this.hasSavepoint) return true;
    if (this.status === "E" || (await this.server.run(WRITING_LEVELS)) !== levels) return false;
    await this.server.run(`RELEASE ${SAVEPOINT}`);
    this.hasSavepoint = false;
    return true;
  }
}
