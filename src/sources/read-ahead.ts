import type { Migration } from "../migration.js";

const FILES_PER_TURN = 25;

/**
 * Reads the files' texts while the process would otherwise wait for the database. Returns a function that stops the
 * reading.
 */
export function readAhead(migrations: readonly Migration[]): () => void {
  let turn = setImmediate(read, 0);

  function read(from: number): void {
    const next = from + FILES_PER_TURN;
    try {
      for (const migration of migrations.slice(from, next)) if (migration.format === "sql") migration.text();
    } catch {
      // Whoever needs that text meets the same error.
      return;
    }
    if (next < migrations.length) turn = setImmediate(read, next);
  }

  return () => clearImmediate(turn);
}
