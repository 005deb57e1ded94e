import { basename } from "node:path";
import { isHook, type Migration, type Tool } from "../migration.js";
import { markedFor } from "../sql/markers.js";
import { isNamedRepeatable } from "./chain.js";
import { flywayVersion, inOrderOf, LAYOUTS } from "./layouts.js";
import type { Entry, Listing } from "./listing.js";
import { FORWARD_FILES } from "./subfolders.js";

/** A file that is written for us says so, since nothing else would give it its place. */
const OUR_HEADER = /^[ \t]*--+[ \t]*(depends|repeatable)[ \t]*:/im;

/** Whether the names are Flyway's. A yoyo project may have them too, and shows it in the way that it began. */
export function isFlyway({ files }: Listing): boolean {
  const named = [...files].flatMap((name) => /^([VUB]\d.*?)(\.rollback\.sql|\.sql|\.py)$/.exec(name)?.[1] ?? []);
  const versioned = named.filter((id) => id.includes("__") && !/\.(up|down)$/.test(id));
  const ids = versioned.map((id) => ({ id: `V${id.slice(1)}` })).filter(({ id }) => flywayVersion(id));
  const [oldest] = inOrderOf(LAYOUTS.flyway, ids);
  const sql = [...files].filter((name) => name.endsWith(".sql"));
  if (!oldest) return sql.length > 0 && sql.every((id) => isNamedRepeatable({ id }));
  return !files.has(`${oldest.id}.rollback.sql`) && !files.has(`${oldest.id}.py`);
}

export function toolOfSubfolders([first]: readonly Entry[]): Tool | undefined {
  return first && (basename(first.file) === FORWARD_FILES.prisma ? "prisma" : "diesel");
}

/** dbmate, goose and node-pg-migrate name files as anyone might. The markers of the oldest one tell. */
export function toolOfMarkers(migrations: readonly Migration[]): Tool | undefined {
  const numbered = migrations.filter(({ id, format }) => format === "sql" && /^\d/.test(id));
  // A name of ours begins with a date, which is a smaller number than a time.
  const oldest = inOrderOf(LAYOUTS.goose, numbered).find(({ id }) => !/^\d{8}_\d\d_/.test(id));
  return oldest && markedFor(textOrNothing(oldest));
}

/** SQL files whose names have no version. */
export function unversioned(migrations: readonly Migration[], tool: Tool): Migration[] {
  return migrations.filter(
    (it) =>
      it.format === "sql" && LAYOUTS[tool].versionOf(it.id) === undefined && !isHook(it.id) && !isNamedRepeatable(it),
  );
}

export function isWrittenForUs(migration: Migration): boolean {
  return OUR_HEADER.test(textOrNothing(migration));
}

/** Loading it reports why it cannot be read. */
function textOrNothing(migration: Migration): string {
  try {
    return migration.text() ?? "";
  } catch {
    return "";
  }
}
