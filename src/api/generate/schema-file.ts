import { mkdirSync, readFileSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { MigrateError, onFiles } from "../../errors.js";
import { sourceFolders } from "../../sources/catalog.js";
import type { Project } from "../../sources/project.js";
import { sha256 } from "../../text/checksum.js";
import { readText } from "../../text/decode.js";
import { encodeLike } from "../../text/encode.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";

const FIRST_LINE = '-- The schema that the migrations build, as written by "migrate schema".';
const HEADER = `${FIRST_LINE}
-- To change the schema, edit this file and run "migrate generate --to" with the file's path.
-- If the setting schema_file names this file, --to is not needed, and generate writes the file again without your comments.
`;
const SEAL = /^-- Checksum, by which an edit is noticed: (\w+)[ \t]*$/m;
const SEAL_LENGTH = 16;

function sealOf(text: string): string {
  return sha256(text.trim()).slice(0, SEAL_LENGTH);
}

/** Returns the whole text of a schema file that has this SQL. */
export function schemaText(sql: string): string {
  const text = `${HEADER}\n${sql && `${sql}\n`}`;
  return `${text}-- Checksum, by which an edit is noticed: ${sealOf(text)}\n`;
}

/** Says whether `schema` wrote this text, even if it has been edited since. Any other schema file is the user's own. */
export function isGenerated(text: string): boolean {
  return text.includes(FIRST_LINE);
}

/** Says whether the text is just as `schema` wrote it, so that replacing it loses nobody's work. */
export function isUnedited(text: string): boolean {
  return SEAL.exec(text)?.[1] === sealOf(text.replace(SEAL, ""));
}

export function readSchemaFile(path: string): string | undefined {
  return statOf(path) && readText(path, "migration");
}

/** Throws if a file at this path would be read as a migration or a hook. */
export async function refuseAmongMigrations({ settings, catalog }: Project, path: string): Promise<void> {
  const real = (it: string | undefined): string | undefined => it && statOf(it) && realpathSync(it);
  const [file, folder] = [real(path), real(dirname(path))];
  if (/\.sql$/i.test(path) && (await sourceFolders(settings)).some((it) => realpathSync(it) === folder))
    throw new MigrateError(
      "USAGE",
      `${shortPath(path)} is in a folder of migrations, so it would run as a migration. ` +
        "Keep the schema in another folder.",
    );
  const { migrations, hooks, application } = catalog;
  const owner = [...migrations, ...hooks, ...application.drop, ...application.create].find(
    ({ files }) => file && [files?.path, files?.rollbackPath].some((it) => real(it) === file),
  );
  if (owner)
    throw new MigrateError("USAGE", `${shortPath(path)} is a file of ${owner.id}. Keep the schema in another file.`);
}

/** Throws if the file is there and is no schema, as when --output was taken for the place of the database. */
export function refuseOtherFile(path: string): void {
  const old = statOf(path);
  if (!old?.isFile() || old.size === 0 || /\.sql$/i.test(path)) return;
  try {
    if (isGenerated(readText(path, "migration"))) return;
  } catch (error) {
    if (!(error instanceof MigrateError)) throw error;
  }
  throw new MigrateError(
    "USAGE",
    `${shortPath(path)} exists and is not a schema file, so it was left as it is. Name a .sql file, or delete this one first.`,
  );
}

/** Replaces the file in one step, and keeps its encoding and its line ends. */
export function writeSchemaFile(given: string, text: string): void {
  onFiles(`write ${shortPath(given)}`, () => {
    const old = statOf(given);
    // A device such as /dev/stdout cannot be replaced.
    if (old && !old.isFile()) return writeFileSync(given, text);
    const path = old ? realpathSync(given) : given;
    const staged = join(dirname(path), `.${basename(path)}.${process.pid}.new`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(staged, old ? encodeLike(readFileSync(path), text) : text, { mode: old?.mode });
    renameSync(staged, path);
  });
}
