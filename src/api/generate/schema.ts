import { resolve } from "node:path";
import type { SchemaObject } from "../../engine/schema-object.js";
import { MigrateError } from "../../errors.js";
import { type Difference, diff } from "../../schema/diff.js";
import { DIFFERENCES_SHOWN, describeDifferences } from "../../schema/report.js";
import type { ScratchOptions } from "../../schema/scratch/setup.js";
import { withLoadedFiles } from "../../schema/writing/load.js";
import { hasGrants, readObjects, readSchema, withoutPrivileges } from "../../schema/writing/read.js";
import { openWorkshop, scriptOf, type Workshop, withBuiltSchema } from "../../schema/writing/workshop.js";
import { shellWord, shortPath } from "../../text/phrases.js";
import type { NamedText } from "../../text/position.js";
import { type Options, openProject } from "../project.js";
import {
  isGenerated,
  isUnedited,
  readSchemaFile,
  refuseAmongMigrations,
  refuseOtherFile,
  schemaText,
  writeSchemaFile,
} from "./schema-file.js";

export interface SchemaOptions extends Options, ScratchOptions {
  /** The file to write the schema into or, with `check`, to compare. With `check`, the default is the setting schema_file. */
  output?: string | undefined;
  /** If true, nothing is written, and the result says whether the file is up to date. */
  check?: boolean | undefined;
  /** The engine that the SQL is for, if no database is given: "postgresql", "sqlite" or "mysql". */
  engine?: string | undefined;
}

export interface SchemaResult {
  /** The SQL that builds the schema in an empty database. */
  sql: string;
  /** The file that was written or checked. */
  path?: string;
  /** With `check`: whether the file builds what the migrations build. */
  upToDate?: boolean;
  /** With `check`: how the file, on the left, differs from what the migrations build. */
  differences?: Difference[];
}

/** What the migrations build, as SQL and as objects to compare. */
interface Written {
  sql: string;
  objects: SchemaObject[];
}

const WHOLE = { keep: (objects: SchemaObject[]) => objects };

/** Builds the migrations on a scratch database, and writes the resulting schema as SQL. It changes no other database. */
export async function schema(options: SchemaOptions = {}): Promise<SchemaResult> {
  const project = await openProject(options);
  const { output, check } = options;
  const path =
    output === undefined ? (check ? project.settings.schemaFile() : undefined) : resolve(options.cwd ?? ".", output);
  if (check && path === undefined)
    throw new MigrateError("USAGE", "There is no file to check. Pass --output FILE, or set schema_file in the config.");
  if (path !== undefined) await refuseAmongMigrations(project, path);
  if (path !== undefined && !check) refuseOtherFile(path);
  const workshop = await openWorkshop(project, options);
  const written = await writeSchema(workshop);
  const { sql } = written;
  if (check && path !== undefined) {
    const text = readSchemaFile(path);
    const differences =
      text === undefined ? [] : await differencesOf(workshop, { name: shortPath(path), text }, written);
    return { sql, path, upToDate: text !== undefined && differences.length === 0, differences };
  }
  await refuseUnfaithful(workshop, written);
  if (path === undefined) return { sql };
  writeSchemaFile(path, sql);
  return { sql, path };
}

/**
 * Writes the file of the setting schema_file again. A file that has somebody's work in it is left alone, unless that
 * work is in the migrations by now. Resolves to the file's path if it was written.
 */
export async function refreshSchemaFile(workshop: Workshop, path: string): Promise<string | undefined> {
  await refuseAmongMigrations(workshop.project, path);
  const written = await writeSchema(workshop);
  const [name, text = ""] = [shortPath(path), readSchemaFile(path)];
  if (text === written.sql) return undefined;
  if (text.trim() !== "" && !isUnedited(text)) {
    if ((await differencesOf(workshop, { name, text }, written)).length > 0) {
      const message =
        `${name} differs from what the migrations build, and was edited by hand, so it was left as it is.\n` +
        `To turn its edits into a migration: migrate generate -m MESSAGE\nTo replace it: migrate schema --output ${shellWord(name)}`;
      workshop.project.emit({ type: "warning", message });
      return undefined;
    }
    if (!isGenerated(text)) return undefined;
  }
  await refuseUnfaithful(workshop, written);
  writeSchemaFile(path, written.sql);
  return path;
}

function writeSchema(workshop: Workshop): Promise<Written> {
  const { writer } = workshop;
  return withBuiltSchema(workshop, async ({ tables }) => {
    const { objects, model } = await readSchema(workshop, tables, {
      ...WHOLE,
      privileges: writer.writesPrivileges ?? false,
    });
    return { objects, sql: schemaText(scriptOf(workshop, writer.create(model))) };
  });
}

/** Loads a file that is not the very text of `written`, and compares what it builds. */
async function differencesOf(workshop: Workshop, file: NamedText, written: Written): Promise<Difference[]> {
  return file.text === written.sql ? [] : loadAndCompare(workshop, file, written);
}

async function loadAndCompare(workshop: Workshop, file: NamedText, { objects }: Written): Promise<Difference[]> {
  const loaded = await withLoadedFiles(workshop, [file], (tables) => readObjects(workshop, tables, WHOLE));
  // A hand-written file without grants says nothing about them.
  const statesGrants = isGenerated(file.text) || hasGrants(loaded);
  return statesGrants ? diff(loaded, objects) : diff(withoutPrivileges(loaded), withoutPrivileges(objects));
}

/** A schema that lacked an object would make the next `generate` drop that object. */
async function refuseUnfaithful(workshop: Workshop, written: Written): Promise<void> {
  const differences = await loadAndCompare(workshop, { name: "the schema's SQL", text: written.sql }, written);
  if (differences.length === 0) return;
  const comparison = { left: "the SQL", right: "what the migrations build", differences };
  const lead = "The SQL for this schema does not rebuild the schema exactly, so nothing was written.";
  throw new MigrateError("CANNOT_GENERATE", `${lead}\n${describeDifferences(comparison, DIFFERENCES_SHOWN)}`);
}
