import { ignoreRefusal, isRefusal } from "../errors.js";
import type { Directives, SlotStyle } from "../migration.js";
import { sha256 } from "../text/checksum.js";
import type { Statement } from "../text/sql/split.js";
import type { History } from "./history.js";
import { countLogEntries } from "./log.js";
import type { HistoryTables } from "./tables.js";

/** A rollback's SQL as it was written, with no parameter or placeholder filled in. */
export interface StoredSql {
  statements: Pick<Statement, "text" | "kind" | "input">[];
  directives: Directives;
  slots?: SlotStyle;
  /** The declared parameters that the statements use. */
  parameters?: string[];
  /** The placeholders of another tool, as written. The statements have a numbered token in the place of each. */
  placeholders?: { tool: "flyway" | "goose" | "pop"; written: string[] };
  /** Set if the statements may have psql's variables. */
  variables?: boolean;
}

/** What is kept of an applied migration, so that the migration can be undone without its file. */
export interface StoredRollback {
  /** The migration's file name, without its folder. */
  name: string;
  depends: readonly string[];
  /** The id of the first applied migration from the same source. It may be this migration's own id. */
  first: string;
  /** The other migrations that entered the history with this one, if it is a squash. */
  squashed?: string[];
  /** The checksums of all the forward statements, and of the longest one. Code has neither. */
  forward?: { all: string; longest: string };
  /** Set if the migration had nothing to run. */
  didNothing?: boolean;
  /** The rollback, or the reason why it was not stored. */
  sql: StoredSql | "code" | "unreadable" | "too large";
}

/** What ties a stored rollback to one application of its migration. */
export interface Application {
  checksum: string | undefined;
  /** How often the migration had entered or left the history, this application included. */
  logEntries: number;
}

const PREFIX = "rollback:";
const LAST_PART = 9999;
/** Escaping can double a part, and MySQL's TEXT holds 65,535 bytes. */
const PART_LENGTH = 30_000;

const keyOf = (id: string): string => `${PREFIX}${sha256(id).slice(0, 40)}:`;
const partName = (id: string, part: number): string => keyOf(id) + String(part).padStart(4, "0");

function rowsOf({ literal, migrationTable }: HistoryTables, id?: string): string {
  const names =
    id === undefined
      ? `LIKE ${literal(`${PREFIX}%`)}`
      : `BETWEEN ${literal(partName(id, 0))} AND ${literal(partName(id, LAST_PART))}`;
  return `migration_table = ${literal(migrationTable)} AND name ${names}`;
}

/** Resolves to the server's refusal, if the account lacks a right that storing rollbacks needs. It changes no row. */
export async function refusalToStore(tables: HistoryTables): Promise<string | undefined> {
  if (!tables.backend.dialect.hasGrants) return undefined;
  const [state, columns] = [tables.name("state"), "migration_table, name, content"];
  const trials = [
    `SELECT migration_hash, operation FROM ${tables.name("log")} WHERE 1 = 0`,
    // No migration has the empty id.
    rollbackRemoval(tables, ""),
    `INSERT INTO ${state} (${columns}) SELECT ${columns} FROM ${state} WHERE 1 = 0`,
  ];
  return tables
    .transaction(() => tables.write(trials))
    .then(
      () => undefined,
      (error: unknown) => (isRefusal(error) ? error.message : Promise.reject(error)),
    );
}

/** Returns the statement that deletes a migration's stored rollback. */
export function rollbackRemoval(tables: HistoryTables, id: string): string {
  return `DELETE FROM ${tables.name("state")} WHERE ${rowsOf(tables, id)}`;
}

/** Returns the statements that store a rollback, in place of any that an older release or yoyo has left behind. */
export function rollbackWrites(tables: HistoryTables, id: string, stored: StoredRollback & Application): string[] {
  // ASCII fits into a database of any encoding.
  const json = JSON.stringify(stored).replace(
    /[\u007f-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  const count = Math.ceil(json.length / PART_LENGTH);
  // Each row has to be JSON by itself, since older releases parse them all.
  const contentOf = (part: number): string =>
    count === 1 ? json : JSON.stringify(json.slice(part * PART_LENGTH, (part + 1) * PART_LENGTH));
  const insertions = Array.from({ length: count }, (_, part) =>
    tables.insertion("state", {
      migration_table: tables.migrationTable,
      name: partName(id, part),
      content: contentOf(part),
    }),
  );
  return [rollbackRemoval(tables, id), ...insertions];
}

/**
 * Reads the stored rollbacks of these migrations. A rollback is left out if an older release or yoyo has since rolled
 * its migration back, applied it again or accepted another text. An account that may not read them has none.
 */
export async function readStoredRollbacks(
  tables: HistoryTables,
  { applied }: History,
  ids: readonly string[],
): Promise<Map<string, StoredRollback>> {
  const found = new Map<string, StoredRollback>();
  const existing = await tables.inspect();
  if (ids.length === 0 || !existing.has("state") || !existing.has("log")) return found;
  const condition = rowsOf(tables, ids.length === 1 ? ids[0] : undefined);
  const rows = await tables
    .select(`SELECT name, content FROM ${tables.name("state")} WHERE ${condition}`)
    .catch(ignoreRefusal);
  const logged = rows?.length ? await countLogEntries(tables).catch(ignoreRefusal) : undefined;
  if (!rows || !logged) return found;
  const contents = new Map(rows.map(({ name, content }) => [String(name), String(content)]));
  for (const id of ids) {
    const [stored, record] = [assemble(contents, id), applied.get(id)];
    if (stored && record && stored.checksum === record.checksum && stored.logEntries === logged.get(sha256(id)))
      found.set(id, stored);
  }
  return found;
}

function assemble(contents: ReadonlyMap<string, string>, id: string): (StoredRollback & Application) | undefined {
  const parts: string[] = [];
  for (let part = contents.get(partName(id, 0)); part; part = contents.get(partName(id, parts.length)))
    parts.push(part);
  try {
    return JSON.parse(parts.map((part) => (part.startsWith('"') ? JSON.parse(part) : part)).join(""));
  } catch {
    // The migration has no rows, or has lost some of them.
    return undefined;
  }
}
