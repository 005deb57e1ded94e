import { realpathSync } from "node:fs";
import { join } from "node:path";
import type { Settings } from "../config/settings.js";
import { MigrateError } from "../errors.js";
import type { Emit } from "../events.js";
import { type InlineMigration, isHook, type Migration } from "../migration.js";
import { statOf } from "../text/find-file.js";
import { shortPath } from "../text/phrases.js";
import { someNames } from "../text/some-names.js";
import { withPumComments } from "../text/sql/pum-comments.js";
import { withoutReplacedPython, withPython } from "./code/python.js";
import { forEngine } from "./folders/engine-files.js";
import { foldersOf } from "./folders/find-folders.js";
import { type PumFolder, type Release, readPumFolder } from "./folders/pum-releases.js";
import { type Folder, readFolder } from "./folders/read-folder.js";
import { inSequences } from "./folders/sequences.js";
import { findUnread, warnOfUnread } from "./folders/unread.js";
import { hookMigrations } from "./hooks.js";
import { inlineMigration } from "./inline.js";

/** The name of the file that marks a folder while its files are being rewritten. */
export const REWRITE_JOURNAL = ".migrate-rewrite.json";

/** Everything that the sources hold, by source and then by file name. */
export interface Catalog {
  migrations: Migration[];
  /** The `post-apply*` files. They run after each run that applied something, and are never recorded as applied. */
  hooks: Migration[];
  /** The releases of the folders in PUM's layouts, by source and then by version. */
  releases: Release[];
  /** The files that look like migrations and are not read, as messages show them. */
  unread: string[];
  /** The hooks that drop and create the application. */
  application: Record<"drop" | "create", Migration[]>;
}

/** Lists the sources. `scheme` names the engine whose files are wanted, if that is not the database's. */
export async function readCatalog(
  settings: Settings,
  inline: readonly InlineMigration[] | undefined,
  onEvent: Emit,
  scheme?: string,
): Promise<Catalog> {
  const unread = new Set<string>();
  const emit: Emit = (event) => {
    if (event.type === "warning") for (const name of event.unread ?? []) unread.add(name);
    onEvent(event);
  };
  const { sources, root, layout, pum } = settings;
  if (sources.length === 0 && !inline) throw noSources();
  const folders = await sourceFolders({ sources, root });
  const interrupted = folders.find((folder) => statOf(join(folder, REWRITE_JOURNAL)));
  if (interrupted) {
    throw new MigrateError(
      "FILE_ERROR",
      `A rewrite of ${shortPath(interrupted)} was interrupted. To restore the folder's files, run: migrate clean`,
    );
  }
  const stated = layout === "pum" || (pum !== undefined && layout === undefined);
  const versioned = folders.map((folder) => (stated || !layout ? readPumFolder(folder, stated, emit) : undefined));
  const searched = new Set(folders);
  const read = folders.map((folder, index): Folder => {
    const migrations = versioned[index]?.migrations;
    const found = migrations ? { migrations, toolFormat: () => undefined } : readFolder(folder, emit, layout);
    warnOfUnread(findUnread(folder, found.migrations, searched), unread, emit);
    return found;
  });
  const listed = readAs(settings, [...forEngine(inSequences(read), settings, scheme)]);
  const all = withoutReplacedPython([...listed, ...(inline ?? []).map(inlineMigration)]);
  const migrations = all.filter(({ id }) => !isHook(id));
  refuseDuplicates(migrations);
  const hooks = all.filter(({ id }) => isHook(id));
  // Each source may have its own post-apply.sql.
  for (const source of new Set(hooks.map((hook) => hook.source))) {
    refuseDuplicates(hooks.filter((hook) => hook.source === source));
  }
  const releases = versioned.flatMap((it) => it?.releases ?? []);
  return { migrations, hooks, releases, unread: [...unread], application: applicationOf(settings, versioned) };
}

/** Gives Python files their interpreter, and in a module of PUM's makes comments end where PUM ends them. */
export function readAs({ pum, python }: Pick<Settings, "pum" | "python">, migrations: Migration[]): Migration[] {
  const runnable = python ? migrations.map((it) => withPython(it, python)) : migrations;
  return pum ? runnable.map(withPumComments) : runnable;
}

/** The pre-all of a later folder runs first, since what it built may rest on an earlier one's. */
function applicationOf(settings: Settings, folders: readonly (PumFolder | undefined)[]): Catalog["application"] {
  const stage = (name: "drop" | "create", from: typeof folders): Migration[] => [
    ...readAs(settings, hookMigrations(settings.application[name], `application.${name}`, `--skip-${name}-app`)),
    ...hookMigrations(
      from.flatMap((it) => it?.application?.[name] ?? []),
      name,
      `--skip-${name}-app`,
      "percent",
    ).map((hook) => withPython(hook, settings.python)),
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
    `No migrations folder is given. Pass the folder as an argument, set "sources" in the config file yoyo.ini, or add a .pum.yaml. To start a new project, run: migrate init`,
  );
}

/**
 * Throws if every file that looks like a migration was passed over, so that an empty database is not called up to
 * date.
 */
export function refuseNothingRead(
  { migrations, unread }: Catalog,
  { applied }: { applied: ReadonlyMap<string, unknown> },
): void {
  if (migrations.length > 0 || unread.length === 0 || applied.size > 0) return;
  throw new MigrateError(
    "BAD_CONFIG",
    `No migration was read from the source folders, although these files in them look like migrations: ${someNames(unread)}.`,
  );
}

/** Throws for PUM's layouts, where databases elsewhere were built from a version's files and its folder orders them. */
export function refuseVersioned({ releases }: Catalog, advice: string): void {
  if (releases.length > 0) throw new MigrateError("UNSUPPORTED", `These migrations are ordered by version. ${advice}`);
}

function refuseDuplicates(migrations: Migration[]): void {
  const seen = new Map<string, Migration>();
  for (const migration of migrations) {
    const { id, name } = migration;
    const first = seen.get(id);
    if (first) {
      const message = `Two migrations have the id "${id}": ${first.name} and ${name}. Remove or rename one of them.`;
      throw new MigrateError("DUPLICATE_ID", message, { migration: id });
    }
    seen.set(id, migration);
  }
}
