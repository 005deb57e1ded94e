import { realpathSync } from "node:fs";
import { join } from "node:path";
import { statOf } from "../config/find.js";
import type { Settings } from "../config/settings.js";
import { MigrateError } from "../errors.js";
import type { Emit } from "../events.js";
import { type InlineMigration, isHook, type Migration } from "../migration.js";
import { shortPath } from "../text/phrases.js";
import { listFolder } from "./files.js";
import { foldersOf } from "./folders.js";
import { hookMigrations } from "./hooks.js";
import { inlineMigration } from "./inline.js";
import { withoutReplacedPython } from "./python.js";
import { listVersioned, type Release, type Versioned } from "./versions.js";

/** Is in a folder while its files are being rewritten. */
export const JOURNAL = ".migrate-rewrite.json";

/** Everything that the sources hold, by source and then by file name. */
export interface Catalog {
  migrations: Migration[];
  /** `post-apply*`: run after each run that applied something, and never recorded as applied. */
  hooks: Migration[];
  /** For PUM's layouts. By source, and then by version. */
  releases: Release[];
  /** The hooks that drop and create the application. */
  application: Record<"drop" | "create", Migration[]>;
}

export async function readCatalog(
  settings: Settings,
  inline: readonly InlineMigration[] | undefined,
  emit: Emit,
): Promise<Catalog> {
  const { sources, root, layout, pum } = settings;
  if (sources.length === 0 && !inline) throw noSources();
  const folders = await sourceFolders({ sources, root });
  const interrupted = folders.find((folder) => statOf(join(folder, JOURNAL)));
  if (interrupted) {
    throw new MigrateError(
      "FILE_ERROR",
      `A rewrite of ${shortPath(interrupted)} was cut short. To restore its files, run: migrate clean`,
    );
  }
  const stated = layout === "pum" || (pum !== undefined && layout === undefined);
  const versioned = folders.map((folder) => (stated || !layout ? listVersioned(folder, stated, emit) : undefined));
  const listed = folders.flatMap((folder, index) => versioned[index]?.migrations ?? listFolder(folder, emit, layout));
  const all = withoutReplacedPython([...listed, ...(inline ?? []).map(inlineMigration)]);
  const migrations = all.filter(({ id }) => !isHook(id));
  refuseDuplicates(migrations);
  const hooks = all.filter(({ id }) => isHook(id));
  // Each source may have its own post-apply.sql.
  for (const source of new Set(hooks.map((hook) => hook.source))) {
    refuseDuplicates(hooks.filter((hook) => hook.source === source));
  }
  const releases = versioned.flatMap((it) => it?.releases ?? []);
  return { migrations, hooks, releases, application: applicationOf(settings, versioned) };
}

/** The pre-all of a later folder runs first, since what it built may rest on an earlier one's. */
function applicationOf({ application }: Settings, folders: readonly (Versioned | undefined)[]): Catalog["application"] {
  const stage = (name: "drop" | "create", from: typeof folders): Migration[] => [
    ...hookMigrations(application[name], `application.${name}`, `--skip-${name}-app`),
    ...hookMigrations(
      from.flatMap((it) => it?.application?.[name] ?? []),
      name,
      `--skip-${name}-app`,
      "percent",
    ),
  ];
  return { drop: stage("drop", folders.toReversed()), create: stage("create", folders) };
}

export async function sourceFolders({ sources, root }: Pick<Settings, "sources" | "root">): Promise<string[]> {
  const folders = (await Promise.all(sources.map((source) => foldersOf(source, root)))).flat();
  return [...new Map(folders.map((folder) => [realpathSync(folder), folder])).values()];
}

export function noSources(): MigrateError {
  return new MigrateError(
    "USAGE",
    "No migrations folder is given. Name one, set sources in yoyo.ini, add a .pum.yaml, or run: migrate init",
  );
}

/** A version's files are what databases elsewhere were built from, and their folder gives their order. */
export function refuseVersioned({ releases }: Catalog, advice: string): void {
  if (releases.length > 0) throw new MigrateError("UNSUPPORTED", `These migrations are ordered by version. ${advice}`);
}

function refuseDuplicates(migrations: Migration[]): void {
  const seen = new Map<string, Migration>();
  for (const migration of migrations) {
    const { id, name } = migration;
    const first = seen.get(id);
    if (first) {
      const message = `Two migrations have the id "${id}": ${first.name} and ${name}. Remove or rename one.`;
      throw new MigrateError("DUPLICATE_ID", message, { migration: id });
    }
    seen.set(id, migration);
  }
}
