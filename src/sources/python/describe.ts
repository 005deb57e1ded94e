import { MigrateError } from "../../errors.js";
import type { Python, PythonFile } from "../../migration.js";
import { shortPath } from "../../text/phrases.js";
import { callPython, inPrivateFolder } from "./process.js";
import { type Description, detailsOf } from "./protocol.js";

const descriptions = new WeakMap<PythonFile, Promise<Description>>();

/** Has Python load a file, with no database, and say what the file holds. Each file is loaded once. */
export function describePython(python: Python, file: PythonFile): Promise<Description> {
  const description = descriptions.get(file) ?? load(python, file);
  descriptions.set(file, description);
  return description;
}

async function load(python: Python, file: PythonFile): Promise<Description> {
  const { signal } = python;
  const { description, failure } = await inPrivateFolder((folder) => callPython({ python, file, folder, signal }));
  if (description) return description;
  const place = shortPath(file.path) + (failure?.line ? `:${failure.line}` : "");
  const lines = [`${place} cannot be loaded: ${failure?.message}`, ...(failure ? detailsOf(failure) : [])];
  throw new MigrateError("BAD_MIGRATION", lines.join("\n"));
}
