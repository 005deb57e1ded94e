import { basename } from "node:path";
import { isHook, type Migration, type Tool } from "../../migration.js";
import { markedFor } from "../../text/sql/markers.js";
import type { Entry, Listing } from "../layouts/listing.js";
import { FORWARD_FILES } from "../layouts/subfolders.js";
import { flywayVersion, inOrderOf, LAYOUTS } from "../layouts/versions.js";
import { isNamedRepeatable } from "./chain.js";

/** A file that is written for us says so, since nothing else would give it its place. */
const OUR_HEADER = /^[ \t]*--+[ \t]*(depends|repeatable)[ \t]*:/im;

/** Whether the names are Flyway's. A yoyo project may have them too, and shows it in the way that it began. */
export function isFlyway({ files }: Listing): boolean {
  const named = [...files].flatMap((name) => /^([VUB]\d.*?)(\.rollback\.sql|\.sql|\.py)$/.exec(name)?.[1] ?? []);
  // Read in any other way, an undo file would run forwards.
  const forward = new Set(named.flatMap((id) => flywayVersion(id) ?? []));
  const undoing = named.filter((id) => id.startsWith("U") && !files.has(`${id}.rollback.sql`));
  if (undoing.some((id) => forward.has(flywayVersion(`V${id.slice(1)}`) ?? ""))) return true;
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

/** Whether plain files would be listed differently if they turned out to be another tool's. */
export function wouldDiffer(migrations: readonly Migration[]): boolean {
  // Numbers of one length are in order already.
  const digits = migrations[0]?.id.search(/\D|$/);
  if (digits && migrations.every(({ id }) => id.search(/\D|$/) === digits)) return false;
  const reorders = (tool: Tool): boolean =>
    inOrderOf(LAYOUTS[tool], migrations).some((it, at) => it !== migrations[at]);
  return unversioned(migrations, "dbmate").length > 0 || reorders("goose") || reorders("node-pg-migrate");
}

/** The other tools pass over a file with no version, so it may well be a schema.sql or a drop_all.sql. */
export function straysAmong(
  all: readonly Migration[],
  claimed: ReadonlySet<string>,
  tool: Tool,
  certain: boolean,
): Migration[] {
  const strays = unversioned(all, tool).filter((it) => !claimed.has(it.id) && !OUR_HEADER.test(textOrNothing(it)));
  const theirs = all.filter(({ id }) => claimed.has(id) || LAYOUTS[tool].versionOf(id) !== undefined);
  // With more of them, the folder is a yoyo project's, in which a few names look like another tool's.
  return certain || strays.length <= theirs.length ? strays : [];
}

/** SQL files whose names have no version. */
function unversioned(migrations: readonly Migration[], tool: Tool): Migration[] {
  return migrations.filter(
    (it) =>
      it.format === "sql" && LAYOUTS[tool].versionOf(it.id) === undefined && !isHook(it.id) && !isNamedRepeatable(it),
  );
}

/** Loading it reports why it cannot be read. */
function textOrNothing(migration: Migration): string {
  try {
    return migration.text() ?? "";
  } catch {
    return "";
  }
}
