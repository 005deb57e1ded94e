import { randomUUID } from "node:crypto";
import { hostname, userInfo } from "node:os";
import type { Operation } from "../events.js";
import { sha256 } from "../text/checksum.js";
import { type HistoryTables, timestamp } from "./tables.js";

let cachedIdentity: { username: string; hostname: string } | undefined;

export function identity(): { username: string; hostname: string } {
  cachedIdentity ??= { username: username(), hostname: hostname() };
  return cachedIdentity;
}

function username(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a uid that has no name.
    return process.env.USER ?? String(process.getuid?.() ?? "");
  }
}

interface LogEntry {
  id: string;
  operation: Operation | "accept" | "resolve";
  at?: string | null;
  comment?: string;
}

export async function appendLog(tables: HistoryTables, entry: LogEntry): Promise<void> {
  await tables.backend.query(logInsertion(tables, entry));
}

export function logInsertion(tables: HistoryTables, entry: LogEntry): string {
  return tables.insertion("log", {
    id: randomUUID(),
    migration_hash: sha256(entry.id),
    migration_id: entry.id,
    operation: entry.operation,
    ...identity(),
    comment: entry.comment,
    created_at_utc: entry.at ?? timestamp(),
  });
}

/** Counts how often each migration, by its hash, has entered or left the history. */
export async function countLogEntries(tables: HistoryTables): Promise<Map<string, number>> {
  const rows = await tables.select(
    `SELECT migration_hash AS hash, count(*) AS entries FROM ${tables.name("log")}
     WHERE operation IN ('apply', 'rollback', 'mark', 'unmark') GROUP BY migration_hash`,
  );
  return new Map(rows.map(({ hash, entries }) => [String(hash), Number(entries)]));
}

/** Resolves to the hashes of the migrations that were ever rolled back. */
export async function rolledBackHashes(tables: HistoryTables): Promise<Set<string>> {
  if (!(await tables.inspect()).has("log")) return new Set();
  const rows = await tables.select(
    `SELECT migration_hash AS hash FROM ${tables.name("log")} WHERE operation = 'rollback'`,
  );
  return new Set(rows.map(({ hash }) => String(hash)));
}
