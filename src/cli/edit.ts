import { readText } from "../text/decode.js";
import { launch } from "./external-program.js";
import { printWarning } from "./output.js";

/** Resolves to whether the file is worth keeping: the person has changed it, or the editor failed before they could. */
export async function openInEditor(editor: string, path: string): Promise<boolean> {
  const template = readText(path, "migration");
  const problem = await launch(editor, path, "editor");
  if (problem) printWarning(problem);
  return problem !== undefined || readText(path, "migration") !== template;
}
