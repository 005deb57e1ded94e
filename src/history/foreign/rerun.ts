import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { UP } from "../../sources/layouts/pairs.js";
import { flywayVersion, LAYOUTS } from "../../sources/layouts/versions.js";
import { shellWord } from "../../text/phrases.js";
import { hasChecksum } from "../../text/rewritten.js";
import type { Applied, History } from "../history.js";

interface Objection {
  problem: string;
  advice: string;
}

/** Stops a file in another tool's layout from doing again what the history has under another id. */
export async function refuseRerun(migrations: readonly Migration[], { applied }: History): Promise<void> {
  const pending = migrations.filter(({ id, format }) => format === "sql" && !applied.has(id));
  if (applied.size === 0 || pending.length === 0) return;
  const ids = new Set(migrations.map(({ id }) => id));
  const missing = [...applied.values()].filter(({ id }) => !ids.has(id));
  const done = migrations.filter(({ id }) => applied.has(id));
  for (const migration of pending) {
    const objection =
      inOtherLayout(migration, missing) ??
      (await renamed(migration, missing)) ??
      (await lateBaseline(migration, missing, done));
    if (!objection) continue;
    const message = `${migration.name} ${objection.problem} Nothing was changed.\n${objection.advice}`;
    throw new MigrateError("MISSING_MIGRATION", message, { migration: migration.id });
  }
}

/** `NAME.up.sql` is NAME.up to yoyo, and NAME to the tools that have pairs. */
function inOtherLayout({ id, name }: Migration, missing: readonly Applied[]): Objection | undefined {
  if (!name.endsWith(UP)) return undefined;
  if (missing.some((it) => it.id === `${id}.up`))
    return { problem: `is applied as ${id}.up, its id to yoyo.`, advice: "To keep that id, set: layout = yoyo" };
  const former = missing.find((it) => id === `${it.id}.up`);
  const advice = "To keep that id, do not set layout to yoyo, and name each rollback NAME.down.sql.";
  return former && { problem: `is applied as ${former.id}.`, advice };
}

/** Most tools know a migration by its version alone, so their users are free to change the rest of its name. */
async function renamed(migration: Migration, missing: readonly Applied[]): Promise<Objection | undefined> {
  const layout = missing.length > 0 ? (await migration.load()).layout : undefined;
  if (!layout) return undefined;
  const { versionOf } = LAYOUTS[layout];
  const version = versionOf(migration.id);
  const former = missing.find(
    ({ id, checksum }) => versionOf(id) === version && checksum && hasChecksum(migration.text() ?? "", checksum),
  );
  const advice = `If it was renamed, run: ${markCommand(migration)}`;
  return former && { problem: `has the version and the text of ${former.id}, which is applied.`, advice };
}

/** Flyway runs a `B` file only on a database that has no version yet. */
async function lateBaseline(
  migration: Migration,
  missing: readonly Applied[],
  done: readonly Migration[],
): Promise<Objection | undefined> {
  if (!migration.id.startsWith("B") || (await migration.load()).layout !== "flyway") return undefined;
  const neighbours = done.filter(({ source }) => source === migration.source);
  const built = [...missing, ...neighbours].find(({ id }) => flywayVersion(id));
  const advice = `If it lacks a version up to ${flywayVersion(migration.id)}, restore the V files. Otherwise run: ${markCommand(migration)}`;
  return built && { problem: `is a baseline for empty databases, and this one has ${built.id}.`, advice };
}

function markCommand({ id }: Migration): string {
  return `migrate mark --migration ${shellWord(id)}`;
}
