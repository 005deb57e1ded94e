import { renameSync, rmSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { type Created, slugSuffix } from "../api/authoring/new.js";
import { removeOwnFolder } from "../api/authoring/remove.js";
import { readText } from "../text/decode.js";
import { launch } from "./launch.js";
import { printWarning } from "./output.js";

/** Resolves to the file's final path, or to nothing if it was left untouched and so removed. */
export async function edit(created: Created, editor: string, needsSlug: boolean): Promise<string | undefined> {
  const { path, rollbackPath, folder, layout } = created;
  // Under this name no run, ours or yoyo's, applies the file while it is half written.
  const draft = join(dirname(path), `_tmp_yoyonew${basename(path)}`);
  const template = readText(path, "migration");
  renameSync(path, draft);
  let problem: string | undefined;
  try {
    problem = await launch(editor, draft, "editor");
  } finally {
    renameSync(draft, path);
  }
  if (problem) printWarning(problem);
  const text = readText(path, "migration");
  if (text === template && !problem) {
    rmSync(path);
    if (rollbackPath && readText(rollbackPath, "migration") === "") rmSync(rollbackPath);
    removeOwnFolder(path, folder);
    return undefined;
  }
  const title = needsSlug && !layout ? /^(?:--|\/\/)(?!\s*depends:)(.*)/.exec(text)?.[1] : undefined;
  const named = path.slice(0, -extname(path).length) + slugSuffix(title ?? "") + extname(path);
  renameSync(path, named);
  return named;
}
