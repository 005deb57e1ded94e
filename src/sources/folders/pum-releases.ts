import { readdirSync } from "node:fs";
import { basename, extname, join } from "node:path";
import type { Hook } from "../../config/module.js";
import { MigrateError, onFiles } from "../../errors.js";
import type { Emit } from "../../events.js";
import type { Content, Migration } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { statOf } from "../../text/find-file.js";
import { shellWord, shortPath } from "../../text/phrases.js";
import { compareVersions, parseVersion } from "../../text/version.js";
import { readFolder } from "./read-folder.js";

/** The migrations that bring a database to one version. */
export interface Release {
  version: string;
  migrations: Migration[];
  /** The release changes only the application. Its one migration is empty, and stands for the release. */
  appOnly?: boolean;
}

/** What a folder in one of PUM's layouts holds. */
export interface PumFolder {
  migrations: Migration[];
  releases: Release[];
  /** The pre-all files, which drop the application, and the post-all files, which create it. */
  application?: { drop: Hook[]; create: Hook[] };
}

const APP_ONLY = "APP_ONLY_RELEASE";
const DELTA = /^delta_(\d+\.\d+\.\d+)_*(\w*)(\.pre|\.post)?$/;
const AROUND = /^(pre|post)-all$/;
const NOTHING: Content = { depends: [], directives: {}, body: { type: "steps", steps: [] }, warnings: [] };

/**
 * Reads a folder of changelogs or deltas, and returns nothing for any other. `stated` says that the config names PUM.
 */
export function readPumFolder(folder: string, stated: boolean, emit: Emit): PumFolder | undefined {
  const all = onFiles(`read the source ${shortPath(folder)}`, () => readdirSync(folder));
  const isChangelogs = basename(folder) === "changelogs";
  if (!stated && !isChangelogs && !all.some((name) => name.startsWith("delta_"))) return undefined;
  const names = all.filter((name) => !name.startsWith(".")).sort(byCodePoint);
  const stems = names
    .filter((name) => /\.(sql|py|[cm]?[jt]s)$/.test(name))
    .map((name) => name.replace(/(\.rollback)?\.\w+$/, ""));
  const deltas = stems.filter((stem) => DELTA.test(stem) || AROUND.test(stem)).length;
  if (deltas > (stated ? 0 : stems.length / 2) && stems.some((stem) => DELTA.test(stem)))
    return listDeltas(folder, emit);
  const likely = isChangelogs && stems.length === 0 && names.some(parseVersion);
  return stated || likely ? listChangelogs(folder, names, emit) : undefined;
}

/** `VERSION/*.sql`: by version, and then by name. */
function listChangelogs(folder: string, names: readonly string[], emit: Emit): PumFolder {
  const releases = names
    .flatMap((name) => {
      const path = join(folder, name);
      if (statOf(path)?.isDirectory()) return name === "__pycache__" ? [] : readChangelog(path, emit);
      if (name.endsWith(".sql"))
        emit({
          type: "warning",
          message: `${shortPath(path)} is not read: it is not inside the folder of a version, such as 1.2.0.`,
          unread: [shortPath(path)],
        });
      return [];
    })
    .sort((a, b) => compareVersions(a.version, b.version));
  const twin = releases.find(
    ({ version }, index) => compareVersions(version, releases[index + 1]?.version ?? "-1") === 0,
  );
  if (twin)
    throw new MigrateError(
      "DUPLICATE_ID",
      `${shortPath(folder)} has two folders for version ${twin.version}. Merge the two folders, or rename one of them.`,
    );
  return inChain(releases);
}

function readChangelog(folder: string, emit: Emit): Release {
  const [name, source] = [basename(folder), shortPath(folder)];
  const fail = (problem: string): MigrateError => new MigrateError("BAD_MIGRATION", `${source} ${problem}`);
  const version = parseVersion(name);
  if (!version) throw fail("is a folder among the changelogs, so its name must be a version such as 1.2.0.");
  const migrations = readFolder(folder, emit, "yoyo")
    .migrations.filter(({ format }) => format !== "py")
    .map((migration) => ({ ...migration, id: `${name}/${migration.id}` }));
  const appOnly = statOf(join(folder, APP_ONLY)) !== undefined;
  if (appOnly && migrations.length > 0) throw fail(`has both ${APP_ONLY} and migrations. Remove one or the other.`);
  if (migrations.length > 0) return { version, migrations };
  if (!appOnly)
    throw fail(`has no SQL files. For a release that changes only the application, add an empty file ${APP_ONLY}.`);
  const marker: Migration = {
    id: `${name}/${APP_ONLY}`,
    format: "sql",
    source,
    name: join(source, APP_ONLY),
    text: () => "",
    load: async () => NOTHING,
  };
  return { version, migrations: [marker], appOnly };
}

/** `delta_x.x.x_name`: by version, then .pre before the plain ones before .post, then by name, then code before SQL. */
function listDeltas(folder: string, emit: Emit): PumFolder {
  const listed = readFolder(folder, emit, "yoyo").migrations;
  const ported = new Set(listed.filter(({ format }) => format === "ts" || format === "js").map(({ id }) => id));
  const files = listed
    .filter(({ id, format }) => format !== "py" || !ported.has(id))
    .sort((a, b) => Number(a.format === "sql") - Number(b.format === "sql"));
  const deltas = files
    .flatMap((migration) => {
      const { id, name, format } = migration;
      const [, version, title = "", stage] = DELTA.exec(id) ?? [];
      if (version === undefined) {
        if ((format === "sql" && !AROUND.test(id)) || id.startsWith("delta_"))
          emit({
            type: "warning",
            message: `${name} is not read: its name does not have the form delta_VERSION_NAME that the other migrations of this folder have.`,
            unread: [name],
          });
        return [];
      }
      // A delta may have both a program and SQL under one name.
      const delta: Migration = { ...migration, id: format === "sql" ? id : `${id}.code`, slots: "percent" };
      return { version: parseVersion(version) ?? version, title, rank: stage === ".pre" ? 0 : stage ? 2 : 1, delta };
    })
    .sort((a, b) => compareVersions(a.version, b.version) || a.rank - b.rank || byCodePoint(a.title, b.title));
  for (const [index, { delta }] of deltas.entries()) {
    if (delta.format === "py") delta.load = async () => pythonDelta(delta, deltas[index - 1]?.version);
  }
  const releases = [...new Set(deltas.map(({ version }) => version))].map((version) => ({
    version,
    migrations: deltas.filter((it) => it.version === version).map(({ delta }) => delta),
  }));
  const hooks = (id: string): Hook[] =>
    files.filter((it) => it.id === id).map(({ name }) => ({ file: join(folder, id + extname(name)) }));
  return { ...inChain(releases), application: { drop: hooks("pre-all"), create: hooks("post-all") } };
}

/** Neither SQL nor a conversion can stand in for a Python delta, as they can for a Python migration of yoyo's. */
function pythonDelta({ id, name, files }: Migration, follows: string | undefined): Content {
  const alternative =
    `To replace the Python file, put ${basename(name, ".py")}.ts beside it.\n` +
    `If the migration was applied by other means, record that with: migrate mark --migration ${shellWord(id)}`;
  return {
    ...NOTHING,
    body: { type: "python", file: { path: files?.path ?? name, contract: "delta", follows }, alternative },
  };
}

/** Has each migration depend on the one before it. */
function inChain(unchained: readonly Release[]): PumFolder {
  let last: string | undefined;
  const releases = unchained.map((release) => ({
    ...release,
    migrations: release.migrations.map((migration): Migration => {
      const previous = last === undefined ? [] : [{ id: last, declaredAt: migration.name }];
      last = migration.id;
      return { ...migration, load: async () => ({ ...(await migration.load()), depends: previous }) };
    }),
  }));
  return { releases, migrations: releases.flatMap(({ migrations }) => migrations) };
}
