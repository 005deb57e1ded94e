import { Option } from "commander";
import { MigrateError } from "../../errors.js";
import { printable, shortPath } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { targetFlags } from "../flags.js";
import { invoke } from "../invocation.js";
import { note, print, printJson } from "../output.js";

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
    const { createMigration } = await import("../../api/authoring/new.js");
    const { edit } = await import("../edit.js");
    const { launch } = await import("../launch.js");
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
