import { Option } from "commander";
import { MigrateError, newMigration } from "../../index.js";
import { printable, shortPath } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { targetFlags } from "../flags.js";
import { invoke } from "../invocation.js";
import { note, print, printJson } from "../output.js";

export const newCommand: CliCommand = {
  name: "new",
  operands: "[sources...]",
  summary: "create an empty migration that runs after the existing ones, and open it in the editor",
  flags: [
    new Option("-m, --message <text>", "a description, used in the file's name and first comment"),
    new Option("--sql", "write SQL (the default, unless the folder holds another tool's code migrations)").conflicts(
      "ts",
    ),
    new Option("--ts", "write TypeScript"),
    ...targetFlags,
  ],
  async run(flags, sources) {
    const { openInEditor } = await import("../edit.js");
    const { launch } = await import("../external-program.js");
    const { options, config, interactive } = await invoke(flags, sources);
    const editor = config.editor() || process.env.VISUAL || process.env.EDITOR || "vi";
    const postCreateCommand = config.postCreateCommand();
    const created = await newMigration({
      ...options,
      message: flags.message,
      format: flags.ts ? "ts" : flags.sql ? "sql" : undefined,
      edit: interactive && process.stdout.isTTY ? (draft) => openInEditor(editor, draft) : undefined,
    }).catch((error: unknown) => {
      if (!(error instanceof MigrateError && error.code === "NOT_CONFIRMED")) throw error;
    });
    if (!created) {
      note("The file was not changed in the editor, so no migration was created.");
      note(
        'The editor has to wait until you close the file, as with EDITOR="code --wait". To open no editor, pass --batch.',
      );
      return 1;
    }
    const { path } = created;
    if (flags.json) printJson(created);
    else print(`Created ${printable(shortPath(path))}`);
    const problem = postCreateCommand && (await launch(postCreateCommand, path, "post_create_command"));
    if (problem) throw new MigrateError("BAD_CONFIG", problem);
    return 0;
  },
};
