import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { withoutEngine } from "../../sources/folders/engine-files.js";
import type { Objection } from "../../sources/formats/format.js";
import { FORMATS } from "../../sources/formats/index.js";
import { formatNamed } from "../../sources/formats/lookup.js";
import { UP } from "../../sources/layouts/pairs.js";
import { shellWord } from "../../text/phrases.js";
import { hasChecksum } from "../../text/rewritten.js";
import type { Applied, History } from "../history.js";

/** Stops a file in another tool's layout from doing again what the history has under another id. */
export async function refuseRerun(migrations: readonly Migration[], { applied }: History): Promise<void> {
  const pending = migrations.filter(({ id, format }) => format === "sql" && !applied.has(id));
  if (applied.size === 0 || pending.length === 0) return;
  const ids = new Set(migrations.map(({ id }) => id));
  const missing = [...applied.values()].filter(({ id }) => !ids.has(id));
  const sources = [...new Set(pending.map(({ source }) => source))];
  const done = migrations.filter(({ id }) => applied.has(id));
  const appliedBySource = new Map(
    sources.map((it) => [it, [...missing, ...done.filter(({ source }) => source === it)]]),
  );
  for (const migration of pending) {
    const objection =
      inOtherLayout(migration, missing) ??
      forOtherEngine(migration, missing) ??
      (await renamed(migration, missing)) ??
      (await objectionOfItsTool(migration, appliedBySource.get(migration.source) ?? []));
    if (!objection) continue;
    const message = `${migration.name} ${objection.problem} Nothing was changed.\n${objection.advice}`;
    throw new MigrateError("MISSING_MIGRATION", message, { migration: migration.id });
  }
}

/** `NAME.up.sql` is NAME.up to yoyo, and NAME to the tools that have pairs. */
function inOtherLayout({ id, name }: Migration, missing: readonly Applied[]): Objection | undefined {
  if (!name.endsWith(UP)) return undefined;
  if (missing.some((it) => it.id === `${id}.up`))
    return {
      problem: `is already applied under the id ${id}.up, which the migration tool yoyo gives to such a file.`,
      advice: "To keep that id, add this setting to the config: layout = yoyo",
    };
  const former = missing.find((it) => id === `${it.id}.up`);
  const advice = "To keep that id, do not set layout to yoyo, and name each rollback NAME.down.sql.";
  return former && { problem: `is already applied under the id ${former.id}.`, advice };
}

/** A file for this engine has been added beside one that the database has had already. */
function forOtherEngine({ id, name }: Migration, missing: readonly Applied[]): Objection | undefined {
  const former = name.endsWith(UP) ? missing.find((it) => withoutEngine(it.id) === withoutEngine(id)) : undefined;
  const advice = `If the database needs nothing from the new file, run: migrate mark --migration ${shellWord(id)}`;
  return former && { problem: `takes the place of ${former.id}, which is applied.`, advice };
}

/** Most tools know a migration by its version alone, so their users are free to change the rest of its name. */
async function renamed(migration: Migration, missing: readonly Applied[]): Promise<Objection | undefined> {
  const format = missing.length > 0 ? formatNamed((await migration.load()).layout) : undefined;
  if (!format) return undefined;
  const { versionOf } = format;
  const version = versionOf(migration.id);
  const former = missing.find(
    ({ id, checksum }) => versionOf(id) === version && checksum && hasChecksum(migration.text() ?? "", checksum),
  );
  const advice = `If the file was renamed, record the new name as applied with: migrate mark --migration ${shellWord(migration.id)}`;
  return former && { problem: `has the same version and the same text as ${former.id}, which is applied.`, advice };
}

async function objectionOfItsTool(
  migration: Migration,
  applied: readonly { id: string }[],
): Promise<Objection | undefined> {
  for (const format of FORMATS) {
    const objection = await format.objectionTo?.(migration, applied);
    if (objection) return objection;
  }
  return undefined;
}
