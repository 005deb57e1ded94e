import type { Option } from "commander";
import type { Flags } from "./flags.js";

export interface CliCommand {
  name: string;
  /** The command's operands, as the help shows them. */
  operands: string;
  /** The words that the first operand may be, if they are too many for `operands` to list. */
  actions?: readonly string[];
  summary: string;
  /** The command's own flags, without those that every command has. */
  flags: Option[];
  /** Mends the spellings of other tools that a flag parser cannot be told about. */
  rewrite?(argv: string[]): string[];
  /** Runs the command. Resolves to the exit code. */
  run(flags: Flags, operands: string[]): Promise<number>;
}
