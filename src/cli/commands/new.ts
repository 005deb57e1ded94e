import { renameSync, rmSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { Option } from "commander";
import { type Created, createMigration, slugSuffix } from "../../authoring/new.js";
import { removeOwnFolder } from "../../authoring/remove.js";
import { MigrateError } from "../../errors.js";
import { readText } from "../../text/decode.js";
import { printable, shortPath } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { targetFlags } from "../flags.js";
import { invoke } from "../invocation.js";
import { launch } from "../launch.js";
import { note, print, printJson, printWarning } from "../output.js";

export const newCommand: CliCommand = {
  name: "new",
  operands: "[sources...]",
  summary: "write a migration that depends on the current heads, and open it in the editor",
  flags: [
    new Option("-m, --message <text>", "heads the file, and goes into its name"),
    new Option("--sql", "in SQL (default)").conflicts("ts"),
    new Option("--ts", "in TypeScript"),
    ...targetFlags,
  ],
  async run(flags, sources) {
    const { options, settings, interactive } = await invoke(flags, sources);
    const { editor, postCreateCommand } = settings;
    const created = await createMigration({ ...options, message: flags.message, format: flags.ts ? "ts" : "sql" });
    const command = editor || process.env.VISUAL || process.env.EDITOR || "vi";
    const path = interactive && process.stdout.isTTY ? await edit(created, command, !flags.message) : created.path;
    if (path === undefined) {
      note("The editor made no change, so no migration was created.");
      return 1;
    }
    if (flags.json) printJson({ id: created.id, path });
    else print(`Created ${printable(shortPath(path))}`);
    const problem = postCreateCommand && (await launch(postCreateCommand, path, "post_create_command"));
    if (problem) throw new MigrateError("BAD_CONFIG", problem);
    return 0;
  },
};

/** Resolves to the file's final path, or to nothing if it was left untouched and so removed. */
async function edit(created: Created, editor: string, needsSlug: boolean): Promise<string | undefined> {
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
