import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { MigrateError, onFiles } from "../../errors.js";
import { isCode, type Migration } from "../../migration.js";
import type { Project } from "../../sources/project.js";
import { sha256 } from "../../text/checksum.js";
import { statOf } from "../../text/find-file.js";
import { type Options, openProject } from "../project.js";
import { filesUsedBy, type UsedFile } from "../testing/used-files.js";

/** Of the files that code names, only these are watched. Another, such as a database or a log, changes by itself. */
const INPUT = /\.([cm]?[jt]sx?|json|sql|csv)$/;

/** What the files of a project hold at one moment. */
export interface Look {
  /** A text for each path, which changes when the file does. */
  versions: Map<string, string>;
  /** The files that the project's code is, imports or names. */
  used: UsedFile[];
  project?: Project;
  /** The reason why the sources cannot be read, if they cannot. */
  problem?: string;
}

/** Makes a function that looks at a project's files. It reads a SQL file again only after that file was written. */
export function looker(options: Options): () => Promise<Look> {
  const known = new Map<string, { stamp: string; version: string }>();
  function versionOf(path: string): string {
    const stats = statOf(path);
    const stamp = `${stats?.ino} ${stats?.size} ${stats?.mtimeMs} ${stats?.ctimeMs}`;
    const before = known.get(path);
    if (before?.stamp === stamp) return before.version;
    const version = stats ? sha256(onFiles(`read ${path}`, () => readFileSync(path, "latin1"))) : "";
    known.set(path, { stamp, version });
    return version;
  }
  return async () => {
    try {
      const project = await openProject({ ...options, onEvent: undefined, logger: undefined });
      const { migrations, hooks } = project.catalog;
      const used = (await filesUsedBy(project)).filter(({ path }) => INPUT.test(path));
      const paths = [...[...migrations, ...hooks].flatMap(ownFiles), ...used.map(({ path }) => path)];
      return { project, used, versions: new Map(paths.map((path) => [path, versionOf(path)])) };
    } catch (error) {
      if (!(error instanceof MigrateError)) throw error;
      return { versions: new Map(), used: [], problem: error.message };
    }
  };
}

export function looksAlike(a: Look, b: Look): boolean {
  return a.problem === b.problem && a.versions.size === b.versions.size && changedPaths(a, b).size === 0;
}

/** Resolves to the ids of the migrations that both looks have, and whose files or imports differ between them. */
export async function editedBetween(before: Look, after: Look): Promise<string[]> {
  const { project } = after;
  if (!project) return [];
  const changed = changedPaths(before, after);
  const former = new Set(before.project?.ids);
  const importsChanged = after.used.some(({ path }) => changed.has(path));
  const edited: string[] = [];
  for (const migration of project.catalog.migrations.filter(({ id }) => former.has(id))) {
    const catalog = { ...project.catalog, migrations: [migration], hooks: [], application: { drop: [], create: [] } };
    const used = importsChanged && isCode(migration) ? await filesUsedBy({ ...project, catalog }) : [];
    if ([...ownFiles(migration), ...used.map(({ path }) => path)].some((path) => changed.has(path)))
      edited.push(migration.id);
  }
  return edited;
}

function changedPaths(before: Look, after: Look): Set<string> {
  return new Set([...after.versions].flatMap(([path, version]) => (before.versions.get(path) === version ? [] : path)));
}

function ownFiles({ files }: Migration): string[] {
  return [files?.path, files?.rollbackPath, files?.sidecarPath].flatMap((path) => (path ? resolve(path) : []));
}
