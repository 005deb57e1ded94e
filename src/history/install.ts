import { sha256 } from "../text/checksum.js";
import { forgetInherited, readInherited, UPGRADE_COMMENT } from "./inherited.js";
import { appendLog } from "./log.js";
import { readVersions } from "./read.js";
import { FORMAT_VERSION, type HistoryTables, optional, TABLES, timestamp, YOYO_VERSION } from "./tables.js";

/**
 * Creates the history tables and takes over an inherited history. The caller holds the lock.
 * Where DDL commits by itself, this can die at any point and be run again.
 */
export async function install(tables: HistoryTables): Promise<void> {
  const existing = await tables.inspect();
  const versions = await readVersions(tables, existing);
  const inherited = await readInherited(tables, existing, versions);
  if (existing.size === TABLES.length && versions.yoyo > 0 && versions.ours > 0 && !inherited) return;
  const rows = (inherited?.rows ?? []).map((row) => ({ id: String(row.id), at: optional(row.stamp, String) }));

  await tables.transaction(async () => {
    if (!existing.has("log")) await tables.create("log");
    if (inherited?.from === "yoyo-1") {
      if (versions.yoyo === 0) await tables.delete("log", { comment: UPGRADE_COMMENT });
      for (const row of rows) await appendLog(tables, { ...row, operation: "apply", comment: UPGRADE_COMMENT });
      await tables.backend.query(`DROP TABLE ${tables.name("migration")}`);
      existing.delete("migration");
    }
    for (const table of TABLES) if (!existing.has(table) && table !== "log") await tables.create(table);
    if (!(await tables.backend.inTransaction())) await tables.backend.begin();
    for (const { id, at } of rows) {
      await tables.delete("migration", { migration_hash: sha256(id) });
      await tables.insert("migration", { migration_hash: sha256(id), migration_id: id, applied_at_utc: at });
    }
    if (versions.yoyo === 0)
      await tables.insert("yoyoVersion", { version: YOYO_VERSION, installed_at_utc: timestamp() });
    if (versions.ours === 0) await tables.insert("version", { version: FORMAT_VERSION });
  });
}

/** Drops the history tables, inside the caller's transaction. */
export async function uninstall(tables: HistoryTables): Promise<void> {
  await forgetInherited(tables);
  for (const table of TABLES) await tables.backend.query(`DROP TABLE ${tables.name(table)}`);
}
