import { createHash } from "node:crypto";
import type { Migration, Row, Tool } from "../../migration.js";
import { isNamedRepeatable } from "../../sources/folders/chain.js";
import { UP } from "../../sources/layouts/pairs.js";
import { compareNumbers, dieselVersion, flywayVersion, LAYOUTS } from "../../sources/layouts/versions.js";

/** A migration that another tool has applied. */
export interface ForeignRecord {
  /** What that tool knows it by. */
  key: string;
  /** If the tool keeps a checksum: whether this is the text that it ran. */
  ran?(text: string): boolean;
}

/** What another tool's table says. */
export interface ForeignHistory {
  /** Oldest first. */
  applied: ForeignRecord[];
  /** Whether it counts a migration as applied without a row of its own. */
  implies?(migration: Migration): boolean;
  /** The key of one that was begun and not finished. */
  failed?: string;
}

export interface ForeignTable {
  name: string;
  /** A table of that name is the tool's only if it has these. */
  columns: string[];
  /** The aliases are single words, which a caller's handle leaves alone even if it converts names to camel case. */
  select: string;
  orderBy: string;
  read(rows: Row[]): ForeignHistory;
  keyOf(id: string): string | undefined;
  /** The tool's own command to settle a failed migration. */
  repair?: string;
}

/** Each engine and driver has its own idea of a boolean. */
const isTrue = (value: unknown): boolean => /^(1|t|true)$/i.test(String(value));
const byId = (rows: Row[]): ForeignHistory => ({ applied: rows.map(({ id }) => ({ key: String(id) })) });

/** A checksum of bytes depends on how the file was checked out, which a change of text does not. */
function hashedAs(algorithm: string, checksum: string): ForeignRecord["ran"] {
  return (text) =>
    [text, text.replaceAll("\n", "\r\n")]
      .flatMap((saved) => [saved, `\uFEFF${saved}`])
      .some((saved) => createHash(algorithm).update(saved).digest("hex") === checksum);
}

/** Older releases add a row for a rollback, where newer ones delete one. Version 0 only says that the table exists. */
function readGoose(rows: Row[]): ForeignHistory {
  const applied = new Set<string>();
  for (const { id, applied: isApplied } of rows) {
    applied.delete(String(id));
    if (isTrue(isApplied) && String(id) !== "0") applied.add(String(id));
  }
  return { applied: [...applied].map((key) => ({ key })) };
}

/** One row, with the latest version. */
function readGolangMigrate(rows: Row[]): ForeignHistory {
  const [latest] = rows.slice(-1).map(({ id }) => String(id));
  if (latest === undefined) return { applied: [] };
  return {
    applied: [{ key: latest }],
    failed: rows.some(({ dirty }) => isTrue(dirty)) ? latest : undefined,
    implies: ({ id, name }) => name.endsWith(UP) && isUpTo(LAYOUTS["golang-migrate"].versionOf(id), latest),
  };
}

function readSqlx(rows: Row[]): ForeignHistory {
  const applied = rows.map(({ id, checksum }) => ({
    key: String(id),
    ran: checksum instanceof Uint8Array ? hashedAs("sha384", Buffer.from(checksum).toString("hex")) : undefined,
  }));
  return { applied, failed: applied.find((_, index) => !isTrue(rows[index]?.success))?.key };
}

/** A row for each try. `prisma migrate resolve` marks a failed one as rolled back. */
function readPrisma(rows: Row[]): ForeignHistory {
  const moduleStatus = rows.filter(({ undone }) => !isTrue(undone));
  const applied = moduleStatus.map(({ id, checksum }) => ({
    key: String(id),
    ran: hashedAs("sha256", String(checksum)),
  }));
  return { applied, failed: applied.find((_, index) => !isTrue(moduleStatus[index]?.finished))?.key };
}

/** The CRC-32 of the lines without their ends, as a signed number. An import of zlib would slow every command. */
function flywayChecksum(text: string): number {
  return process.getBuiltinModule("node:zlib").crc32(text.replaceAll("\n", "")) | 0;
}

/** Flyway only ever adds rows, so the last about a migration counts. A repeatable one has no version. */
function readFlyway(rows: Row[]): ForeignHistory {
  const applied = new Map<string, ForeignRecord>();
  const failed = new Set<string>();
  let baseline: string | undefined;
  for (const { id, description, type, checksum, success } of rows.filter((row) => row.type !== "SCHEMA")) {
    const key = id === null ? `R__${description}` : (flywayVersion(`V${id}`) ?? String(id));
    applied.delete(key);
    failed.delete(key);
    if (!isTrue(success)) failed.add(key);
    else if (String(type).endsWith("BASELINE")) baseline = key;
    else if (type !== "DELETE" && !String(type).startsWith("UNDO")) {
      const ran = (text: string): boolean => flywayChecksum(text) === Number(checksum);
      applied.set(key, { key, ran: checksum === null ? undefined : ran });
    }
  }
  const [first] = failed;
  const implies = ({ id }: Migration): boolean => isUpTo(flywayVersion(id), baseline);
  return { applied: [...applied.values()], failed: first, implies: baseline === undefined ? undefined : implies };
}

function isUpTo(version: string | undefined, limit: string | undefined): boolean {
  return version !== undefined && limit !== undefined && compareNumbers(version, limit) <= 0;
}

/** Each is the same on every engine that its tool supports. Of two with one name, that with more columns is first. */
export const FOREIGN_TABLES: Record<Tool, ForeignTable> = {
  "golang-migrate": {
    name: "schema_migrations",
    columns: ["version", "dirty"],
    select: "version AS id, dirty",
    orderBy: "version",
    read: readGolangMigrate,
    keyOf: LAYOUTS["golang-migrate"].versionOf,
    repair: "its force command",
  },
  dbmate: {
    name: "schema_migrations",
    columns: ["version"],
    select: "version AS id",
    orderBy: "version",
    read: byId,
    keyOf: LAYOUTS.dbmate.versionOf,
  },
  goose: {
    name: "goose_db_version",
    columns: ["id", "version_id", "is_applied"],
    select: "version_id AS id, is_applied AS applied",
    orderBy: "t.id",
    read: readGoose,
    keyOf: LAYOUTS.goose.versionOf,
  },
  "node-pg-migrate": {
    name: "pgmigrations",
    columns: ["id", "name", "run_on"],
    select: "name AS id",
    orderBy: "run_on, t.id",
    read: byId,
    keyOf: (id) => id,
  },
  diesel: {
    name: "__diesel_schema_migrations",
    columns: ["version", "run_on"],
    select: "version AS id",
    orderBy: "run_on, version",
    read: byId,
    keyOf: dieselVersion,
  },
  sqlx: {
    name: "_sqlx_migrations",
    columns: ["version", "installed_on", "success", "checksum"],
    select: "version AS id, success, checksum",
    orderBy: "installed_on, version",
    read: readSqlx,
    keyOf: LAYOUTS.sqlx.versionOf,
    repair: "a DELETE of that row",
  },
  prisma: {
    name: "_prisma_migrations",
    columns: ["migration_name", "checksum", "started_at", "finished_at", "rolled_back_at"],
    select: "migration_name AS id, checksum, finished_at IS NOT NULL AS finished, rolled_back_at IS NOT NULL AS undone",
    orderBy: "started_at, migration_name",
    read: readPrisma,
    keyOf: (id) => id,
    repair: "prisma migrate resolve",
  },
  flyway: {
    name: "flyway_schema_history",
    columns: ["installed_rank", "version", "description", "type", "checksum", "success"],
    select: "version AS id, description, type, checksum, success",
    orderBy: "installed_rank",
    read: readFlyway,
    keyOf: (id) => (isNamedRepeatable({ id }) ? `R__${id.slice(3).replaceAll("_", " ")}` : flywayVersion(id)),
    repair: "flyway repair",
  },
};
