import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { MigrateError } from "../errors.js";
import { redact } from "../text/redact.js";
import type { CliCommand } from "./command.js";
import { acceptCommand } from "./commands/accept.js";
import { applyCommand } from "./commands/apply.js";
import { breakLockCommand } from "./commands/break-lock.js";
import { checkCommand } from "./commands/check.js";
import { cleanCommand } from "./commands/clean.js";
import { developCommand } from "./commands/develop.js";
import { graphCommand } from "./commands/graph.js";
import { historyCommand } from "./commands/history.js";
import { initCommand } from "./commands/init.js";
import { listCommand } from "./commands/list.js";
import { markCommand, unmarkCommand } from "./commands/mark.js";
import { newCommand } from "./commands/new.js";
import { reapplyCommand } from "./commands/reapply.js";
import { removeCommand } from "./commands/remove.js";
import { resolveCommand } from "./commands/resolve.js";
import { rollbackCommand } from "./commands/rollback.js";
import { squashCommand } from "./commands/squash.js";
import { validateCommand } from "./commands/validate.js";
import { commonFlags, type Flags } from "./flags.js";
import { printError } from "./output.js";

const COMMANDS: CliCommand[] = [
  ...[initCommand, newCommand, applyCommand, rollbackCommand, reapplyCommand, developCommand, markCommand],
  ...[unmarkCommand, historyCommand, listCommand, resolveCommand, acceptCommand, breakLockCommand],
  ...[validateCommand, checkCommand, graphCommand, squashCommand, removeCommand, cleanCommand],
];

/** Resolves to the exit code. */
export async function run(argv: readonly string[]): Promise<number> {
  let exitCode = 0;
  const program = new Command("migrate")
    .description("Database migrations with dependencies, for PostgreSQL, SQLite and MySQL.")
    .version(createRequire(import.meta.url)("slinky-migrate/package.json").version)
    .enablePositionalOptions()
    .configureOutput({ outputError: (text, write) => write(redact(text)) })
    .exitOverride();
  for (const { name, operands, summary, flags, run: action } of COMMANDS) {
    const command = program.command(name).description(summary).arguments(operands);
    for (const flag of [...flags, ...commonFlags]) command.addOption(flag);
    command.action(async () => {
      exitCode = (await action(command.opts<Flags>(), command.args)) ?? 0;
    });
  }
  try {
    await program.parseAsync(commandFirst(argv), { from: "user" });
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    printError(error);
    return error instanceof MigrateError && error.code === "USAGE" ? 2 : 1;
  }
}

/** yoyo takes flags before the command too. */
function commandFirst(argv: readonly string[]): string[] {
  const withValue = [...commonFlags, ...COMMANDS.flatMap(({ flags }) => flags)].filter(({ required }) => required);
  for (const [index, word] of argv.entries()) {
    const isValue = withValue.some(({ short, long }) => [short, long].includes(argv[index - 1] ?? ""));
    const command = isValue ? undefined : COMMANDS.find(({ name }) => name === word);
    if (!command && !word.startsWith("-") && !isValue) break;
    if (!command) continue;
    const rest = argv.toSpliced(index, 1);
    return [word, ...(command.rewrite?.(rest) ?? rest)];
  }
  return [...argv];
}
