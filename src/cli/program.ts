import { Command, CommanderError } from "commander";
import { messageOf } from "../errors.js";
import { MigrateError } from "../index.js";
import { redact } from "../text/redact.js";
import type { CliCommand } from "./command.js";
import { acceptCommand } from "./commands/accept.js";
import { ADMIN_COMMANDS } from "./commands/admin.js";
import { appCommand } from "./commands/app.js";
import { applyCommand } from "./commands/apply.js";
import { baselineCommand } from "./commands/baseline.js";
import { breakLockCommand } from "./commands/break-lock.js";
import { checkCommand } from "./commands/check.js";
import { cleanCommand } from "./commands/clean.js";
import { completionCommand } from "./commands/completion.js";
import { developCommand } from "./commands/develop.js";
import { generateCommand } from "./commands/generate.js";
import { graphCommand } from "./commands/graph.js";
import { historyCommand } from "./commands/history.js";
import { SWITCHING_COMMANDS } from "./commands/import.js";
import { infoCommand } from "./commands/info.js";
import { initCommand } from "./commands/init.js";
import { installCommand } from "./commands/install.js";
import { interlisCommand } from "./commands/interlis.js";
import { listCommand } from "./commands/list.js";
import { markCommand, unmarkCommand } from "./commands/mark.js";
import { newCommand } from "./commands/new.js";
import { reapplyCommand } from "./commands/reapply.js";
import { removeCommand } from "./commands/remove.js";
import { resolveCommand } from "./commands/resolve.js";
import { rollbackCommand } from "./commands/rollback.js";
import { schemaCommand } from "./commands/schema.js";
import { squashCommand } from "./commands/squash.js";
import { uninstallCommand } from "./commands/uninstall.js";
import { upgradeCommand } from "./commands/upgrade.js";
import { validateCommand } from "./commands/validate.js";
import { examplesOf } from "./examples.js";
import { commonFlags, type Flags } from "./flags.js";
import { joinParameters } from "./module-flags.js";
import { note, printError } from "./output.js";
import { commandFirst, operandHint, withFlagHint } from "./spelling.js";
import { completeSuggestionsFor } from "./suggestions.js";
import { VERSION } from "./version.js";

/** The commands, under the headings that the help gives them. */
const GROUPS: Record<string, CliCommand[]> = {
  "Writing migrations:": [
    initCommand,
    newCommand,
    generateCommand,
    schemaCommand,
    squashCommand,
    removeCommand,
    cleanCommand,
  ],
  "Running migrations:": [applyCommand, rollbackCommand, reapplyCommand, developCommand],
  "Inspecting and checking:": [historyCommand, listCommand, graphCommand, validateCommand, checkCommand],
  "Repairing the history:": [markCommand, unmarkCommand, resolveCommand, acceptCommand, breakLockCommand],
  "Modules (projects that are installed and upgraded by version):": [
    installCommand,
    upgradeCommand,
    infoCommand,
    baselineCommand,
    appCommand,
    uninstallCommand,
  ],
  "Geodata:": [interlisCommand],
  "Administration:": ADMIN_COMMANDS,
  "Switching from another tool:": SWITCHING_COMMANDS,
  "Your shell:": [completionCommand(() => COMMANDS)],
};

export const COMMANDS: CliCommand[] = Object.values(GROUPS).flat();

const SOURCES = "\nSources are folders of migrations. By default they come from the config file.";

const FIRST_STEPS = `
To begin:
  migrate init --database sqlite:///app.db
  migrate new -m "Create users"
  migrate apply

For a command's flags and examples: migrate COMMAND --help`;

/** Runs the command that the arguments name. Resolves to the exit code. */
export async function run(argv: readonly string[]): Promise<number> {
  let exitCode = 0;
  let hintFor: ((problem: string) => string | undefined) | undefined;
  const program = new Command("migrate")
    .description("Database migrations with dependencies, for PostgreSQL, SQLite and MySQL.")
    .version(VERSION)
    .enablePositionalOptions()
    .configureHelp({
      minWidthToWrap: 30,
      subcommandTerm: (command) => command.name(),
      visibleCommands: ({ commands }) => [...commands],
    })
    .addHelpText("after", FIRST_STEPS)
    .configureOutput({ outputError: (text, write) => write(redact(text)) })
    .exitOverride();
  function define(definition: CliCommand): void {
    const { name, operands, summary, flags, run: action } = definition;
    const command = program.command(name).description(summary).arguments(operands);
    command.helpGroup(Object.keys(GROUPS).find((heading) => GROUPS[heading]?.includes(definition)) ?? "");
    if (operands.includes("sources...")) command.addHelpText("after", SOURCES);
    command.addHelpText("after", () => examplesOf(name, command.args));
    command.configureOutput({
      outputError: (text, write) => write(redact(withFlagHint(text, definition, COMMANDS))),
    });
    for (const flag of [...flags, ...commonFlags]) command.addOption(flag);
    command.on("option:database", (url: string) =>
      command.setOptionValue("databases", [...(command.opts<Flags>().databases ?? []), url]),
    );
    command.action(async () => {
      completeSuggestionsFor({
        command: definition,
        flags: command.opts<Flags>(),
        operands: command.args,
        commands: COMMANDS,
      });
      hintFor = (problem) => operandHint(problem, command.args, definition);
      exitCode = await action(command.opts<Flags>(), command.args);
    });
  }
  try {
    const words = joinParameters(commandFirst(argv, COMMANDS));
    const named = COMMANDS.find(({ name }) => name === words[0]);
    for (const definition of named ? [named] : COMMANDS) define(definition);
    await program.parseAsync(words, { from: "user" });
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    printError(error);
    const hint = hintFor?.(messageOf(error));
    if (hint) note(hint);
    return error instanceof MigrateError && error.code === "USAGE" ? 2 : 1;
  }
}
