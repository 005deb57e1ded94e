import { writeFileSync } from "node:fs";
import { basename } from "node:path";
import { onFiles } from "../../../errors.js";
import { isCode } from "../../../migration.js";
import { readPython } from "../../../sources/code/python.js";
import type { Project } from "../../../sources/project.js";
import { statOf } from "../../../text/find-file.js";
import { shortPath } from "../../../text/phrases.js";
import { isWritable } from "../../authoring/rewire.js";
import { NOT_PORTED, renderPlaceholder, renderSteps } from "./render.js";
import type { Translation } from "./translation.js";

/** A Python migration, and the file that takes its place. */
export interface ConvertedFile {
  id: string;
  original: string;
  path: string;
}

export interface PythonConversion {
  /** The files that this run has written, and that are ready to run. */
  converted: ConvertedFile[];
  /** The placeholders that throw until someone ports them, whether this run wrote them or an earlier one. */
  toPort: (ConvertedFile & { reason: string })[];
  /** The replacements that were there already, and were left alone. */
  existing: ConvertedFile[];
}

/**
 * Writes a TypeScript file beside each Python migration that nothing has replaced yet, and changes no other file.
 * It is never SQL: yoyo and pogo do not see TypeScript, but would take x.sql and x.py for two migrations with one id.
 */
export async function convertPython(
  { catalog, emit }: Pick<Project, "catalog" | "emit">,
  { dryRun = false }: { dryRun?: boolean } = {},
): Promise<PythonConversion> {
  const result: PythonConversion = { converted: [], toPort: [], existing: [] };
  const drafts = new Map<string, string>();
  for (const migration of [...catalog.migrations, ...catalog.hooks]) {
    const { id, name, format, files } = migration;
    const original = files?.path.replace(/\.\w+$/, ".py");
    if (!files || !original || !statOf(original)?.isFile()) continue;
    if (format !== "py") {
      const file = { id, original, path: files.path };
      const unported = isCode(migration) && migration.text()?.includes(NOT_PORTED);
      if (unported) result.toPort.push({ ...file, reason: (await read(original)).obstacle ?? `it ${NOT_PORTED}` });
      else result.existing.push(file);
      continue;
    }

    const { source, ...translation } = await read(original);
    const outline = readPython({ name, text: source }, original);
    // An empty file, such as __init__.py, runs as it is.
    if (outline.body.type !== "python") continue;
    if (!isWritable(migration)) {
      emit({ type: "warning", message: `${name} belongs to a package, so it is not converted.` });
      continue;
    }
    // x.d.ts would be taken for type declarations.
    const file = { id, original, path: original.replace(/py$/, id.endsWith(".d") ? "js" : "ts") };
    if (translation.obstacle === undefined) {
      drafts.set(file.path, renderSteps(basename(original), translation));
      result.converted.push(file);
      continue;
    }
    const known = new Set(catalog.migrations.map((other) => other.id));
    const depends = translation.depends ?? outline.depends.map((it) => it.id).filter((it) => known.has(it));
    const reason = translation.obstacle + (translation.depends ? "" : "; check its dependencies too");
    drafts.set(file.path, renderPlaceholder(basename(original), source, { ...translation, depends, obstacle: reason }));
    result.toPort.push({ ...file, reason });
  }
  for (const [path, text] of dryRun ? [] : drafts) {
    onFiles(`create ${shortPath(path)}`, () => writeFileSync(path, text, { flag: "wx" }));
  }
  return result;
}

/** The parser is loaded only for a project that has Python in it. */
async function read(path: string): Promise<Translation & { source: string }> {
  const [{ readSource }, { translate }] = await Promise.all([import("./source.js"), import("./translate.js")]);
  const source = readSource(path);
  return { source, ...translate(source) };
}
