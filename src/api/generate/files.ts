import { cpSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import type { Stage } from "../../engine/schema-writer.js";
import { withTemporaryFile } from "../../engine/temporary-file.js";
import { MigrateError, onFiles } from "../../errors.js";
import type { Migration } from "../../migration.js";
import type { DraftFile } from "../../schema/writing/draft.js";
import type { Staged } from "../../schema/writing/proof.js";
import { directivesFor, scriptOf, type Workshop } from "../../schema/writing/workshop.js";
import { readFolder } from "../../sources/folders/read-folder.js";
import { ROLLBACK } from "../../sources/layouts/plain.js";
import { ROLLBACK_FILE } from "../../sources/layouts/subfolders.js";
import { shortPath } from "../../text/phrases.js";
import { MARKERS } from "../../text/sql/markers.js";
import { asComment, type Blank, blankMigration, oneLine, type Place, writeBlank } from "../authoring/blank.js";

/** A migration that `generate` has written, or would write. */
export interface GeneratedMigration {
  id: string;
  path: string;
  /** The text of the file at `path`. */
  text: string;
  /** The file of the rollback, unless the rollback is a section of `text`. */
  rollbackPath?: string;
  rollbackText?: string;
}

/** What goes into the new files. */
export interface Manuscript {
  message: string;
  files: readonly DraftFile[];
  /** The sentences that head the first file as comments. */
  remarks: readonly string[];
  now: Date;
}

/** Writes the migrations into a folder, each depending on the one before. */
export async function writeMigrations(
  workshop: Workshop,
  place: Place,
  { message, files, remarks, now }: Manuscript,
): Promise<GeneratedMigration[]> {
  const written: GeneratedMigration[] = [];
  for (const [index, file] of files.entries()) {
    const last = written.at(-1);
    const blank = await blankMigration(last ? { ...place, depends: [last.id] } : place, {
      message: files.length > 1 ? `${message} (${index + 1} of ${files.length})` : message,
      format: "sql",
      now: new Date(now.getTime() + index * 1000),
    });
    const comments = last ? "" : remarks.map((it) => `-- ${asComment(oneLine(it))}\n`).join("");
    const filled = fill(workshop, { ...blank, header: blank.header + comments }, file, usesSections(place));
    writeBlank(filled);
    onFiles(`register ${shortPath(filled.path)}`, () => filled.register?.(place.folder));
    const { id, path, header, body, rollbackPath, rollbackText } = filled;
    written.push({ id, path, text: header + body, ...(rollbackPath && { rollbackPath, rollbackText }) });
  }
  return written;
}

/**
 * Writes the migrations into a copy of the folder, and gives `work` what a run would read there. So the files are
 * proved as they will be read, while no run can see them yet.
 */
export function withStagedMigrations<T>(
  workshop: Workshop,
  place: Place,
  manuscript: Manuscript,
  work: (staged: Staged, files: GeneratedMigration[]) => Promise<T>,
): Promise<T> {
  return withTemporaryFile(async (temporary) => {
    const folder = join(temporary, basename(place.folder));
    const filter = (path: string): boolean =>
      path === place.folder || !["node_modules", ".git"].includes(basename(path));
    onFiles(`copy ${shortPath(place.folder)}`, () =>
      cpSync(place.folder, folder, { recursive: true, dereference: true, filter }),
    );
    // What shows a folder to be a tool's may lie outside it.
    const layout = readFolder(place.folder, () => undefined, place.layout).toolFormat()?.name ?? place.layout;
    const staged = await writeMigrations(workshop, { ...place, folder, layout }, manuscript);
    const { migrations } = readFolder(folder, () => undefined, layout);
    const real = (path: string): string => join(place.folder, relative(folder, path));
    const read = staged.map(({ id, path }) => {
      const migration = migrations.find((it) => it.id === id);
      if (migration) return migration;
      throw new MigrateError(
        "CANNOT_GENERATE",
        `${shortPath(real(path))} would not be read as a migration, so nothing was written.`,
      );
    });
    const files = staged.map((it) => ({
      ...it,
      path: real(it.path),
      ...(it.rollbackPath && { rollbackPath: real(it.rollbackPath) }),
    }));
    const earlier = new Set(migrations.slice(0, migrations.indexOf(read[0] as Migration)).map(({ id }) => id));
    const old = workshop.project.catalog.migrations;
    const all = old.toSpliced(old.findLastIndex(({ id }) => earlier.has(id)) + 1, 0, ...read);
    return work({ migrations: read, all }, files).catch((error: unknown) => {
      // The copy is gone by the time that the message is read.
      if (error instanceof MigrateError)
        error.message = error.message.replaceAll(shortPath(folder), () => shortPath(place.folder));
      throw error;
    });
  });
}

/** A folder of ours has its rollbacks in sections unless its files show that it is yoyo's, which would run a section forwards. */
function usesSections({ folder, layout }: Place): boolean {
  const { migrations } = readFolder(folder, () => undefined, layout);
  const telling = migrations.filter(({ format }) => format === "sql" || format === "py");
  const last = telling.findLast(({ files, text }) => files?.rollbackPath || /^--\s*migrate\s*:/im.test(text() ?? ""));
  return last ? !last.files?.rollbackPath : telling.length === 0;
}

function fill(workshop: Workshop, blank: Blank, { apply, rollback }: DraftFile, sectionsAreUsual: boolean): Blank {
  const { header, body, path, folder, layout } = blank;
  const [forward = "", backward = ""] = [apply, rollback].map(({ statements }: Stage) =>
    scriptOf(workshop, statements),
  );
  const markers = Object.values(MARKERS).find((it) => body.includes(it.apply));
  // Sections share their directives, and a rollback that needs no transaction must not take away the forward part's.
  const canShare = apply.transactional === rollback.transactional;
  if (markers && (layout !== undefined || (sectionsAreUsual && canShare))) {
    return {
      ...blank,
      header: header + directivesFor(apply, rollback),
      body: `\n${markers.apply}\n${forward}\n${markers.rollback}\n${backward}`,
    };
  }
  const isInSubfolder = relative(folder, path).includes(sep);
  const rollbackPath =
    blank.rollbackPath ?? (isInSubfolder ? join(dirname(path), ROLLBACK_FILE) : path.replace(/\.sql$/, ROLLBACK));
  // A rollback file inherits the directives that it does not state.
  const inherited = rollback.transactional && !apply.transactional ? "-- transactional: true\n" : "";
  return {
    ...blank,
    header: header + directivesFor(apply),
    body: `\n${forward}`,
    rollbackPath,
    rollbackText: inherited + directivesFor(rollback) + backward,
  };
}
