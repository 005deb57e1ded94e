import type { Option } from "commander";
import { importableTools } from "../../index.js";
import type { CliCommand } from "../command.js";
import { commonFlags } from "../flags.js";

/** The names under which the package installs its command. */
export const PROGRAMS = ["migrate", "slinky-migrate"];

/** What may stand in one place of a command line: one of some words, a path, or text that no shell can guess. */
export type Value = readonly string[] | "file" | "folder" | "text";

export interface FlagOutline {
  /** The flag's short and long name, with their dashes. */
  names: string[];
  description: string;
  /** One entry for each word that follows the flag. */
  values: Value[];
}

/** What a shell needs to know of a command. */
export interface Outline {
  name: string;
  summary: string;
  flags: FlagOutline[];
  /** The words of which the first operand has to be one. Most commands have none. */
  actions: readonly string[];
  /** What the other operands are. */
  operands: Value;
}

const HELP: FlagOutline = { names: ["-h", "--help"], description: "show the command's help", values: [] };

export function outline({ name, summary, operands, flags, actions }: CliCommand): Outline {
  return {
    name,
    summary,
    flags: [...[...flags, ...commonFlags].filter(({ hidden }) => !hidden).map(flagOutline), HELP],
    actions: actions ?? /^<([\w-]+(?:\|[\w-]+)+)>/.exec(operands)?.[1]?.split("|") ?? [],
    operands: valueNamed(operands),
  };
}

function flagOutline({ short, long, description, flags, argChoices }: Option): FlagOutline {
  const words = /<(.+)>/.exec(flags)?.[1]?.split(" ") ?? [];
  return {
    names: [short, long].filter((name) => name !== undefined),
    description,
    values: words.map((word) => argChoices ?? (word === "tool" ? importableTools : valueNamed(word))),
  };
}

/** Tells a value's kind from the name that the help gives it. */
function valueNamed(name: string): Value {
  if (/file|path|target/i.test(name)) return "file";
  return /sources|folder/.test(name) ? "folder" : "text";
}

/** Lists the flags, of any command, that take the next word. Before the command, such a word is not the command. */
export function flagsWithValues(outlines: readonly Outline[]): string[] {
  const flags = outlines.flatMap((it) => it.flags);
  const switches = new Set(flags.flatMap(({ names, values }) => (values.length === 0 ? names : [])));
  return [...new Set(flags.flatMap(({ names }) => names))].filter((name) => !switches.has(name));
}
