import type { Option } from "commander";
import { MigrateError } from "../index.js";
import { didYouMean, printable } from "../text/phrases.js";
import { redact } from "../text/redact.js";
import type { CliCommand } from "./command.js";
import { EXAMPLES } from "./examples.js";
import { commonFlags } from "./flags.js";

/** What other tools call our commands. */
const OTHER_NAMES = new Map(
  Object.entries({
    apply: ["up", "migrate", "deploy"],
    rollback: ["down", "undo", "revert"],
    reapply: ["redo"],
    history: ["status", "log"],
    new: ["create", "generate"],
  }).flatMap(([ours, theirs]) => theirs.map((name) => [name, ours] as const)),
);

/** Puts the command first, since yoyo takes flags before it too. A word that was meant for a command is refused. */
export function commandFirst(argv: readonly string[], commands: readonly CliCommand[]): string[] {
  const flags = [...commonFlags, ...commands.flatMap((command) => command.flags)];
  const flagBefore = (index: number): Option[] =>
    flags.filter(({ short, long }) => [short, long].includes(argv[index - 1] ?? ""));
  const named = (word: string | undefined): CliCommand | undefined => commands.find(({ name }) => name === word);
  for (const [index, word] of argv.entries()) {
    if (word.startsWith("-") || flagBefore(index).some(({ required }) => required)) continue;
    const command = named(word);
    if (command) {
      const others = argv.toSpliced(index, 1);
      const rest = command.rewrite?.(others) ?? others;
      refuseSingleDash(rest, [...command.flags, ...commonFlags]);
      return [word, ...rest];
    }
    const helped = word === "help" ? argv[index + 1] : word;
    if (helped === undefined || helped.startsWith("-") || named(helped)) break;
    // It may be the value of a mistyped flag, which the parser can name once it knows the command.
    const afterUnknownFlag = /^--[^=]+$/.test(argv[index - 1] ?? "") && flagBefore(index).length === 0;
    if (!afterUnknownFlag || !argv.slice(index).some(named)) throw unknownCommand(helped, commands);
  }
  return [...argv];
}

function unknownCommand(word: string, commands: readonly CliCommand[]): MigrateError {
  const names = commands.map(({ name }) => name);
  const ours = OTHER_NAMES.get(word) ?? (word.length > 2 ? names.find((name) => name.startsWith(word)) : undefined);
  const hint = ours ? ` Did you mean "${ours}"?` : didYouMean(word.toLowerCase(), names);
  return new MigrateError("USAGE", `There is no command "${printable(word)}".${hint || " See: migrate --help"}`);
}

/** The parser would take `-dry-run` for `-d ry-run`. */
function refuseSingleDash(argv: readonly string[], flags: readonly Option[]): void {
  const slip = argv.find(
    (word, index) =>
      flags.some(({ long }) => long === `-${word}`) &&
      !flags.some(({ short, long, required }) => required && [short, long].includes(argv[index - 1] ?? "")),
  );
  if (slip) throw new MigrateError("USAGE", `There is no flag "${slip}". Did you mean "-${slip}"?`);
}

/** Adds to the parser's complaint about a flag or an operand, where it has found nothing alike. */
export function withFlagHint(complaint: string, command: CliCommand, commands: readonly CliCommand[]): string {
  const longs = ({ flags }: CliCommand): string[] =>
    [...flags, ...commonFlags].flatMap(({ long, hidden }) => (long && !hidden ? long : []));
  if (complaint.startsWith("error: missing required argument")) {
    const [use] = EXAMPLES.find(([use]) => use.startsWith(`${command.name} `)) ?? [`${command.name} --help`];
    return `${complaint}(For example: migrate ${use})\n`;
  }
  const typed = /^error: unknown option '(--[\w-]+)[^\n]*\n$/.exec(complaint)?.[1];
  if (typed === undefined) return complaint;
  const longer = longs(command).filter((long) => long.startsWith(typed));
  if (longer.length > 0) return `${complaint}(Did you mean ${longer.join(" or ")}?)\n`;
  const owners = commands.filter((other) => longs(other).includes(typed)).map(({ name }) => name);
  return `${complaint}(${owners.length > 0 ? `That flag belongs to: ${owners.join(", ")}.` : `See: migrate ${command.name} --help`})\n`;
}

/** Suggests a flag for a missing source, since other tools take a message, a count, an id or a URL there. */
export function operandHint(problem: string, operands: readonly string[], command: CliCommand): string | undefined {
  const word = operands.find((operand) => problem.startsWith(redact(`The source ${operand} `)));
  if (word === undefined) return undefined;
  const meanings: [fits: boolean, flag: string, advice: string][] = [
    [word.includes("://"), "--database", "For a database, use --database URL."],
    [true, "--message", 'For a message, use -m "TEXT".'],
    [/^[1-9]\d{0,2}$/.test(word), "--count", `For a number of migrations, use --count ${word}.`],
    [true, "--revision", "To select a migration, use --revision ID."],
  ];
  const meant = meanings.find(([fits, flag]) => fits && command.flags.some(({ long }) => long === flag));
  return meant && `Words after "${command.name}" name folders of migrations. ${meant[2]}`;
}
