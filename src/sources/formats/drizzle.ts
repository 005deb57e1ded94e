import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { MigrateError, messageOf } from "../../errors.js";
import type { Migration, Row } from "../../migration.js";
import { readText } from "../../text/decode.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { type Entry, type Listing, take } from "../layouts/listing.js";
import {
  idFor,
  type NewFile,
  type NewFileRequest,
  nextNumber,
  singleFile,
  timestamp,
  unusedTime,
} from "../layouts/new-file.js";
import { DOWN } from "../layouts/pairs.js";
import { ROLLBACK } from "../layouts/plain.js";
import { claimSubfolders } from "../layouts/subfolders.js";
import { BY_NUMBER } from "../layouts/versions.js";
import type { ForeignHistory, ForeignRecord, ToolFormat } from "./format.js";
import { hashedAs } from "./history-rows.js";

const JOURNAL = join("meta", "_journal.json");
const FORWARD_FILE = "migration.sql";
/** Only this file tells a subfolder of Drizzle's from one of Prisma's. */
const SNAPSHOT_FILE = "snapshot.json";

interface Journal {
  version?: unknown;
  entries: JournalEntry[];
}

interface JournalEntry {
  idx?: number;
  /** The file's name, without `.sql`. */
  tag: string;
  /** The time at which the file was generated, in milliseconds. Drizzle records it as `created_at`. */
  when: number;
}

/**
 * The format of Drizzle: the files that `meta/_journal.json` lists or, since Drizzle 1, `NAME/migration.sql` in the
 * order of the names.
 */
export const drizzle: ToolFormat<"drizzle"> = {
  name: "drizzle",
  owns: (listing) => hasJournal(listing) || hasSnapshots(listing),
  claim(listing, stated) {
    if (stated && stated !== drizzle) return [];
    if (hasJournal(listing)) return claimJournal(listing);
    return stated || hasSnapshots(listing) ? claimSubfolders(listing, FORWARD_FILE, true) : [];
  },
  claimsInOrder: true,
  // No name makes a file one of Drizzle's migrations.
  versionOf: () => undefined,
  infersTransaction: true,
  table: { name: "__drizzle_migrations", columns: ["hash"], schema: "drizzle" },
  history: {
    needs: ["hash", "created_at"],
    // Only Drizzle 1 has the column `name`.
    select: "t.*, created_at AS stamp",
    orderBy: "created_at",
    read: readHistory,
    keyOf: ({ id, toolKey }) => toolKey ?? id,
  },
  newFile(request) {
    if (!request.existing.some(isInSubfolder)) return newJournalFile(request);
    const id = idFor(unusedTime(timestamp(request.now), request), request);
    return { id, file: join(id, FORWARD_FILE), body: "" };
  },
};

function hasJournal({ folders, path }: Listing): boolean {
  return folders.has("meta") && statOf(join(path, JOURNAL)) !== undefined;
}

function hasSnapshots({ folders, namesIn }: Listing): boolean {
  const isMigration = (names: string[]): boolean => names.includes(SNAPSHOT_FILE) && names.includes(FORWARD_FILE);
  return [...folders].some((name) => /^\d{14}_/.test(name) && isMigration(namesIn(name)));
}

function isInSubfolder({ name }: Migration): boolean {
  return basename(name) === FORWARD_FILE;
}

function claimJournal(listing: Listing): Entry[] {
  return readJournal(listing.path).entries.map(({ tag, when }, index, entries) => {
    const file = take(listing, `${tag}.sql`);
    if (file) return { id: tag, file, rollback: take(listing, tag + ROLLBACK, tag + DOWN), toolKey: String(when) };
    const isRepeated = entries.findIndex((it) => it.tag === tag) < index;
    throw badJournal(listing.path, `lists ${tag}${isRepeated ? " twice" : `, but there is no file ${tag}.sql`}.`);
  });
}

function readJournal(folder: string): Journal {
  const text = readText(join(folder, JOURNAL), "migration");
  let journal: Partial<Journal> | null;
  try {
    journal = JSON.parse(text);
  } catch (error) {
    throw badJournal(folder, `is not JSON: ${messageOf(error)}`);
  }
  const entries = journal?.entries;
  if (Array.isArray(entries) && entries.every((it) => typeof it?.tag === "string" && Number.isFinite(it.when)))
    return { ...journal, entries };
  throw badJournal(folder, 'must have a list "entries", and each entry a name in "tag" and a number in "when".');
}

function badJournal(folder: string, problem: string): MigrateError {
  return new MigrateError("BAD_MIGRATION", `Drizzle's journal ${shortPath(join(folder, JOURNAL))} ${problem}`);
}

function newJournalFile(request: NewFileRequest): NewFile {
  const tag = idFor(nextNumber(BY_NUMBER, request) ?? "0000", request);
  function register(folder: string): void {
    const journal = readJournal(folder);
    const { version, entries } = journal;
    const idx = (entries.at(-1)?.idx ?? entries.length - 1) + 1;
    // Drizzle would skip an entry that is not later than all the others.
    const when = entries.reduce((latest, it) => Math.max(latest, it.when + 1), request.now.getTime());
    const entry = { idx, version, when, tag, breakpoints: true };
    writeFileSync(join(folder, JOURNAL), JSON.stringify({ ...journal, entries: [...entries, entry] }, null, 2));
  }
  return { ...singleFile(tag), register };
}

/**
 * With a journal, Drizzle runs only the entries that are later than the latest row, and never looks at a hash. With
 * subfolders, it runs each one that has no row.
 */
function readHistory(rows: Row[]): ForeignHistory {
  const applied = rows.map(recordOf);
  if (rows.length === 0) return { applied };
  const latest = rows.reduce((time, { stamp }) => Math.max(time, Number(stamp)), 0);
  const unnamed = rows.filter(({ name }) => !name).map((row) => ({ second: secondOf(row), ...recordOf(row) }));
  function hasUnnamedRow(migration: Migration): boolean {
    const near = unnamed.filter(({ second }) => !isInSubfolder(migration) || second === secondIn(migration));
    return near.some(({ ran }) => ran?.(migration.text() ?? ""));
  }
  return {
    applied,
    implies: (migration) => migration.toolKey === undefined && hasUnnamedRow(migration),
    skips: ({ toolKey }) => Number(toolKey) <= latest,
  };
}

/** A row may be from before `drizzle-kit up` made subfolders, or before a merge changed the times in the journal. */
function recordOf(row: Row): ForeignRecord {
  const ran = hashedAs("sha256", String(row.hash));
  function findAmong(candidates: readonly Migration[]): Migration | undefined {
    const hasText = (it: Migration): boolean => it.format === "sql" && (ran?.(it.text() ?? "") ?? false);
    const sameSecond = candidates.filter((it) => isInSubfolder(it) && secondIn(it) === secondOf(row));
    return sameSecond.length === 1 ? sameSecond[0] : (sameSecond.find(hasText) ?? candidates.find(hasText));
  }
  return { key: String(row.name ?? row.stamp), ran, findAmong };
}

/** Returns a row's time as the name of a subfolder would begin with it. */
function secondOf({ stamp }: Row): string | undefined {
  const time = new Date(Number(stamp));
  return Number.isNaN(time.getTime()) ? undefined : timestamp(time);
}

function secondIn({ id }: Migration): string {
  return id.slice(0, "yyyymmddHHMMSS".length);
}
