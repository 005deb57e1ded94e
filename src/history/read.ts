import { during, MigrateError } from "../errors.js";
import { isHook, type Row } from "../migration.js";
import type { Project } from "../sources/project.js";
import { sha256 } from "../text/checksum.js";
import { refuseHidden } from "./hidden.js";
import { type Applied, BACKFILL_MARK, type History, markApplied, type Progress } from "./history.js";
import { readInherited } from "./inherited.js";
import { countLogEntries } from "./log.js";
import type { Mirror } from "./mirror.js";
import {
  FORMAT_VERSION,
  type HistoryTables,
  isoTime,
  optional,
  type StaleRow,
  type Table,
  YOYO_VERSION,
} from "./tables.js";

/** The history as its tables have it, before it is matched with the files. */
export interface StoredHistory extends History {
  stale: StaleRow[];
  /** Set for a project whose history another tool shares. `applied` includes what only that tool has recorded. */
  mirror?: Mirror;
}

/** Reads the history of a project. Reading changes nothing, and needs no lock. */
export function readHistory(tables: HistoryTables, project: Project): Promise<StoredHistory> {
  return during("Reading the history", async () => {
    const history = await readOwnTables(tables, project.ids);
    const { pum } = project.settings;
    if (!pum) return history;
    const { readPumMirror } = await import("./foreign/pum.js");
    const mirror = await readPumMirror(tables, { ...pum, releases: project.catalog.releases }, history);
    for (const { migration, row } of mirror.adopted) markApplied(history, migration.id, isoTime(row.stamp));
    return { ...history, mirror };
  });
}

/**
 * Reads the history without any mirror. A row is matched with the `ids` of the files by its hash, since a narrow
 * character set may have mangled its id.
 */
export async function readOwnTables(tables: HistoryTables, ids: readonly string[]): Promise<StoredHistory> {
  const existing = await tables.inspect();
  await refuseHidden(tables.backend, [...existing.keys()].map(tables.name));
  const versions = await readVersions(tables, existing);
  const { timestampText } = tables.backend.dialect;
  const stamp = `${timestampText("applied_at_utc")} AS stamp`;
  const idByHash = idsByHash(ids);
  const idOf = (row: Row): string => idByHash.get(String(row.hash)) ?? String(row.id);
  const ours = (table: Table, columns: string): Promise<Row[]> | Row[] =>
    existing.has(table) ? selectOurs(tables, table, columns) : [];

  const inherited = await readInherited(tables, existing, versions);
  const columns = existing.get("migration");
  if (columns && !inherited && !columns.includes("migration_hash")) {
    const message = `The table ${tables.migrationTable} exists, but does not have the columns of a slinky-migrate history table. Choose another table name with --migration-table.`;
    throw new MigrateError("BAD_CONFIG", message);
  }
  const sql = `SELECT migration_hash AS hash, migration_id AS id, ${stamp} FROM ${tables.name("migration")}`;
  const rows = inherited?.rows ?? (columns ? await tables.select(sql) : []);

  const { applied, stale } = withDetails(rows, await ours("applied", `${stamp}, ordinal, checksum, format`), idOf);
  const partial = new Map<string, Progress>();
  const progress = await ours("progress", PROGRESS_COLUMNS);
  const logged = progress.length > 0 && existing.has("log") ? await countLogEntries(tables) : undefined;
  for (const row of progress) {
    const id = idOf(row);
    const flipped = applied.has(id) !== (Number(row.applied) === 1);
    const flippedAndBack = (logged?.get(String(row.hash)) ?? 0) >= Number(row.entries) + 2;
    // A hook starts afresh each time.
    if (!flipped && !flippedAndBack && !isHook(id)) partial.set(id, toProgress(row));
    else stale.push({ table: "progress", hash: String(row.hash) });
  }
  return { applied, partial, stale };
}

/** Joins the rows of the migration table with our details of them. Details that match no row are stale. */
function withDetails(
  rows: readonly Row[],
  detailRows: readonly Row[],
  idOf: (row: Row) => string,
): Pick<StoredHistory, "applied" | "stale"> {
  const details = new Map(detailRows.map((row) => [row.hash, row]));
  const applied = new Map<string, Applied>();
  for (const row of rows) {
    const stored = details.get(row.hash);
    // If the times differ, yoyo has rolled the migration back and applied it again since.
    const detail = stored?.stamp === row.stamp ? stored : undefined;
    if (detail) details.delete(row.hash);
    const id = idOf(row);
    applied.set(id, toApplied(id, row, detail));
  }
  return { applied, stale: [...details.keys()].map((hash) => ({ table: "applied", hash: String(hash) })) };
}

function toApplied(id: string, { stamp }: Row, detail: Row | undefined): Applied {
  const checksums = optional(detail?.checksum, String)?.split(" ");
  const record: Applied = {
    id,
    appliedAt: isoTime(stamp),
    position: optional(detail?.ordinal, Number),
    checksum: checksums?.[0],
    format: optional(detail?.format, String),
  };
  return checksums?.[1] ? { ...record, filledChecksum: checksums[1] } : record;
}

/** The targets of a fleet share one list of ids, which is hashed once. */
const hashed = new WeakMap<readonly string[], Map<string, string>>();

function idsByHash(ids: readonly string[]): Map<string, string> {
  const found = hashed.get(ids) ?? new Map(ids.map((id) => [sha256(id), id]));
  hashed.set(ids, found);
  return found;
}

export async function readProgress(tables: HistoryTables, id: string): Promise<Progress | undefined> {
  const [row] = await selectOurs(
    tables,
    "progress",
    PROGRESS_COLUMNS,
    `AND migration_hash = ${tables.literal(sha256(id))}`,
  );
  return row && toProgress(row);
}

/**
 * Reads the format versions of yoyo's tables and of ours, which are 0 where none is recorded. Refuses a format that is
 * newer than this release knows.
 */
export async function readVersions(
  tables: HistoryTables,
  existing: Map<Table, string[]>,
): Promise<{ yoyo: number; ours: number }> {
  async function read(table: Table, known: number, what: string): Promise<number> {
    const [row] = existing.has(table)
      ? await tables.select(`SELECT MAX(version) AS version FROM ${tables.name(table)}`)
      : [];
    const version = Number(row?.version ?? 0);
    if (version <= known) return version;
    const problem = `${what} are in format ${version}, and this release of slinky-migrate reads only formats up to ${known}`;
    throw new MigrateError("NEWER_FORMAT", `${problem}. Upgrade slinky-migrate.`);
  }
  return {
    yoyo: await read("yoyoVersion", YOYO_VERSION, "This database's _yoyo_* history tables"),
    ours: await read("version", FORMAT_VERSION, "This database's _migrate_* tables"),
  };
}

// The aliases are single words, which a caller's handle leaves alone even if it converts names to camel case.
const PROGRESS_COLUMNS = `migration_id AS id, direction, total, done, checksum,
  doubt_text AS doubt, doubt_done AS doubtdone, doubt_checksum AS doubtchecksum,
  session_changed AS changed, was_applied AS applied, log_entries AS entries`;

function selectOurs(tables: HistoryTables, table: Table, columns: string, condition = ""): Promise<Row[]> {
  return tables.select(
    `SELECT migration_hash AS hash, ${columns} FROM ${tables.name(table)}
     WHERE migration_table = ${tables.literal(tables.migrationTable)} ${condition}`,
  );
}

function toProgress(row: Row): Progress {
  const text = optional(row.doubt, String);
  const ifDone = { done: Number(row.doubtdone), checksum: String(row.doubtchecksum) };
  return {
    direction: row.direction === "rollback" ? "rollback" : "apply",
    total: Number(row.total),
    sessionChanged: Number(row.changed) === 1,
    done: Number(row.done),
    checksum: String(row.checksum),
    ...(text?.startsWith(BACKFILL_MARK)
      ? { backfill: { position: JSON.parse(text.slice(BACKFILL_MARK.length)), ifDone } }
      : { inDoubt: text === undefined ? undefined : { text, ifDone } }),
  };
}

/** Counts the migrations that the history records as applied. */
export async function countApplied({ select, name }: HistoryTables): Promise<number> {
  const [row] = await select(`SELECT count(*) AS n FROM ${name("migration")}`);
  return Number(row?.n);
}
