import { MigrateError } from "../../src/errors.js";
import type { Emit } from "../../src/events.js";
import { type Parts, PostgresBackend } from "./backend.js";
import { assignments } from "./session.js";

const OUTLIVES_TRANSACTION =
  /^(SET\s+(?!LOCAL\b|CONSTRAINTS\b|TRANSACTION\b)|CREATE\s+(LOCAL\s+)?TEMP)|\bset_config\s*\(/i;

/**
 * Behind a transaction pooler, each transaction may reach another session, which the application then gets.
 * So settings are made for one transaction at a time, and what a migration sets is undone before it commits.
 */
export class PooledBackend extends PostgresBackend {
  readonly pooled = true;
  private open = false;
  private dirty = false;

  constructor(
    parts: Parts,
    private readonly emit: Emit,
  ) {
    super(parts);
  }

  protected async beforeStatement(text: string): Promise<void> {
    const lasting = OUTLIVES_TRANSACTION.test(text);
    if (this.open) this.dirty ||= lasting;
    else if (this.migration?.has("search_path")) {
      const problem = "Behind a connection pooler, a statement outside a transaction cannot be kept to its schema.";
      throw new MigrateError("SCHEMA_ERROR", `${problem} Connect to the server directly for this migration.`);
    } else if (lasting || this.migration?.size) {
      const message = "Behind a connection pooler, settings and timeouts do not hold outside a transaction.";
      this.emit({ type: "warning", message });
    }
  }

  override async begin(statement?: string): Promise<void> {
    await super.begin(statement);
    [this.open, this.dirty] = [true, false];
    if (this.migration?.size) await this.connection.send(assignments(this.migration, "transaction"));
  }

  override async commit(): Promise<void> {
    this.open = false;
    if (this.dirty) {
      await this.connection.send(
        `SET CONSTRAINTS ALL IMMEDIATE; ${assignments(this.parts.identity)}; RESET ALL; DISCARD TEMP`,
      );
    }
    await super.commit();
  }

  override rollback(): Promise<boolean> {
    this.open = false;
    return super.rollback();
  }
}
