import { sha256 } from "../text/checksum.js";
import { forgetInherited, readInherited, UPGRADE_COMMENT } from "./inherited.js";
import { appendLog } from "./log.js";
import { readVersions } from "./read.js";
import { FORMAT_VERSION, optional, type Store, TABLES, timestamp, YOYO_VERSION } from "./tables.js";

/**
 * Creates the history tables and takes over an inherited history. The caller holds the lock.
 * Where DDL commits by itself, this can die at any point and be run again.
 */
export async function install(store: Store): Promise<void> {
  const tables = await store.inspect();
  const versions = await readVersions(store, tables);
  const inherited = await readInherited(store, tables);
  if (tables.size === TABLES.length && versions.yoyo > 0 && versions.ours > 0 && !inherited) return;
  const rows = (inherited?.rows ?? []).map((row) => ({ id: String(row.id), at: optional(row.stamp, String) }));

  await store.transaction(async () => {
    if (!tables.has("log")) await store.create("log");
    if (inherited?.from === "yoyo-1") {
      if (versions.yoyo === 0) await store.delete("log", { comment: UPGRADE_COMMENT });
      for (const row of rows) await appendLog(store, { ...row, operation: "apply", comment: UPGRADE_COMMENT });
      await store.backend.query(`DROP TABLE ${store.name("migration")}`);
      tables.delete("migration");
    }
    for (const table of TABLES) if (!tables.has(table) && table !== "log") await store.create(table);
    if (!(await store.backend.inTransaction())) await store.backend.begin();
    for (const { id, at } of rows) {
      await store.delete("migration", { migration_hash: sha256(id) });
      await store.insert("migration", { migration_hash: sha256(id), migration_id: id, applied_at_utc: at });
    }
    if (versions.yoyo === 0)
      await store.insert("yoyoVersion", { version: YOYO_VERSION, installed_at_utc: timestamp() });
    if (versions.ours === 0) await store.insert("version", { version: FORMAT_VERSION });
  });
}

/** Drops the history tables, inside the caller's transaction. */
export async function uninstall(store: Store): Promise<void> {
  await forgetInherited(store);
  for (const table of TABLES) await store.backend.query(`DROP TABLE ${store.name(table)}`);
}
