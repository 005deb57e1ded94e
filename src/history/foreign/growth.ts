import type { Context } from "../../config/context.js";
import { ignoreRefusal } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { isNamedRepeatable } from "../../sources/layouts/repeatable-names.js";
import { sha256 } from "../../text/checksum.js";
import type { History } from "../history.js";
import { POGO_TABLE, readPogo } from "../inherited.js";
import type { HistoryTables } from "../tables.js";
import type { Sighting } from "./sightings.js";

/** What a tool has applied since we took its history over. */
export interface Growth {
  sighting: Sighting;
  migrations: Migration[];
}

/** Finds the migrations that our history lacks and another tool's table has gained, as far as the user may read. */
export async function findGrowth(
  tables: HistoryTables,
  context: Context,
  migrations: readonly Migration[],
  { applied, partial }: History,
): Promise<Growth[]> {
  const adopted = await adoptedHashes(tables).catch(ignoreRefusal);
  if (!adopted) return [];
  const wasAdopted = ({ id }: Migration): boolean => adopted.has(sha256(id));
  // One that was taken over and then rolled back here still has its old row there.
  const unknown = migrations.filter((it) => !applied.has(it.id) && !partial.has(it.id) && !wasAdopted(it));
  // An import leaves out a repeatable migration that is due, although the other table has a row for its earlier text.
  const lacking = unknown.filter((it) => !isNamedRepeatable(it));
  if (lacking.length === 0) return [];
  const marked = adopted.size > 0 ? migrations.filter(wasAdopted) : [];
  const others = marked.length > 0 ? await (await import("./sightings.js")).findSightings(tables, context) : [];
  // A table that lists none of the marked migrations belongs to something else, and its numbers mean nothing here.
  const sightings = [...(await sightPogo(tables)), ...others.filter(({ lists }) => marked.some(lists))];
  return sightings
    .map((sighting) => ({ sighting, migrations: lacking.filter(sighting.lists) }))
    .filter((growth) => growth.migrations.length > 0);
}

/**
 * The hashes of the migrations that have entered the history without being run by us: those that were marked, and
 * those that have left it more often than we applied them, which were copied from pogo.
 */
async function adoptedHashes(tables: HistoryTables): Promise<Set<string>> {
  if (!(await tables.inspect()).get("log")?.includes("operation")) return new Set();
  const count = (operations: string): string => `count(CASE WHEN operation IN (${operations}) THEN 1 END)`;
  const rows = await tables.select(
    `SELECT migration_hash AS hash FROM ${tables.name("log")} GROUP BY migration_hash
     HAVING ${count("'mark'")} > 0 OR ${count("'rollback', 'unmark'")} > ${count("'apply'")}`,
  );
  return new Set(rows.map(({ hash }) => String(hash)));
}

async function sightPogo(tables: HistoryTables): Promise<Sighting[]> {
  const ids = new Set((await readPogo(tables).catch(ignoreRefusal))?.map(({ id }) => id));
  const importCommand = "migrate import --from pogo --skip-files";
  return ids.size === 0 ? [] : [{ tool: "pogo", table: POGO_TABLE, importCommand, lists: ({ id }) => ids.has(id) }];
}
