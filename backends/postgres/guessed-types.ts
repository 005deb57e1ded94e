import { codeOf } from "../../src/errors.js";
import { exactCopy, hasNoZone } from "./dates.js";
import type { DriverConnection } from "./driver.js";
import { INTERVAL } from "./types.js";
import { boundText } from "./values.js";

/**
 * Decides when postgres.js may guess the types of bound values. Version 3 of postgres.js, and version 4 with `infer`,
 * declare the type of a Date, a boolean, a bigint or bytes. Migrations that were written for such a handle may rely on
 * that, as `${date} - interval '1 day'` does. So the library still guesses for a statement that would otherwise fail.
 * Every other statement is bound as on any other driver.
 */
export class GuessedTypes {
  private readonly needed = new Map<string, boolean>();

  constructor(
    private readonly driver: DriverConnection,
    private readonly inTransaction: () => Promise<boolean>,
  ) {}

  /**
   * Resolves to the values to hand to `runWithGuessedTypes`, or nothing if the server can tell their types by itself.
   */
  async valuesFor(text: string, values: readonly unknown[]): Promise<unknown[] | undefined> {
    if (!this.driver.runWithGuessedTypes || !values.some(isGuessed)) return undefined;
    const needed = this.needed.get(text) ?? (await this.serverCannotTell(text, values));
    this.needed.set(text, needed);
    return needed ? values.map(forGuessing) : undefined;
  }

  private async serverCannotTell(text: string, values: readonly unknown[]): Promise<boolean> {
    // A statement that cannot be described fails the transaction.
    const guarded = await this.inTransaction();
    if (guarded) await this.driver.run("SAVEPOINT migrate_types", []);
    try {
      const { parameters } = await this.driver.describe(text, values.length);
      return values.some((value, at) => value instanceof Date && parameters[at] === INTERVAL);
    } catch (error) {
      // Class 42 has the errors about an ambiguous function, operator or parameter.
      if (codeOf(error)?.startsWith("42")) return true;
      throw error;
    } finally {
      if (guarded) await this.driver.run("ROLLBACK TO migrate_types; RELEASE migrate_types", []);
    }
  }
}

/** The library takes each `Date` for a timestamptz, so the session's zone could move one that has no zone to another day. */
function isGuessed(value: unknown): boolean {
  if (Array.isArray(value)) return !(value[0] instanceof Date) && isGuessed(value[0]);
  if (value instanceof Date) return !hasNoZone(value);
  return typeof value === "boolean" || typeof value === "bigint" || value instanceof Uint8Array;
}

function forGuessing(value: unknown): unknown {
  const guessed = value instanceof Date ? exactCopy(value) : value;
  return isGuessed(value) && guessed !== undefined ? guessed : boundText(value, undefined);
}
