import { createColors } from "picocolors";
import { DatabaseError, MigrateError } from "../index.js";
import { plural, printable } from "../text/phrases.js";
import { redact } from "../text/redact.js";
import { withWholeCommands } from "./suggestions.js";

const MAX_LISTED = 3;

// A reader that goes away, as `| head` does, must not end a run half-way.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);

export function isTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && process.env.TERM !== "dumb";
}

export const colours = createColors(isTerminal(process.stdout) && !process.env.NO_COLOR);
export const noteColours = createColors(isTerminal(process.stderr) && !process.env.NO_COLOR);

/** Hides passwords in text from a file or server, and escapes what could drive the terminal. Lines and tabs stay. */
export function harmless(text: string): string {
  return redact(text).replace(/[^\P{Cc}\n\t]/gu, printable);
}

/** Makes a message harmless, and makes each command that it suggests ready to paste. */
export function advising(message: string): string {
  return harmless(withWholeCommands(message));
}

/** Prints a line of the command's result, to standard output. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2));
}

/** Prints a line that is not part of the result, to standard error. */
export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** The stream on which a person is asked: whichever one has not been redirected. */
export const screen: NodeJS.WriteStream = process.stderr.isTTY ? process.stderr : process.stdout;

/** Shows a person what they need in order to answer a question. */
export function show(text: string): void {
  screen.write(`${text}\n`);
}

export function printWarning(message: string): void {
  note(`${noteColours.yellow("warning:")} ${advising(message)}`);
}

export function printError(error: unknown): void {
  const known = error instanceof MigrateError;
  const text =
    !known && error instanceof Error ? (error.stack ?? error.message) : known ? error.message : String(error);
  note(`${noteColours.red("error:")} ${advising(text)}`);
  if (error instanceof DatabaseError && error.hint && !text.includes(error.hint)) note(advising(error.hint));
  if (!known || error.committed.length === 0) return;
  const ids = error.committed.slice(-MAX_LISTED).map(({ id }) => printable(id));
  const cut = error.committed.length > MAX_LISTED ? "…, " : "";
  note(
    `Before the error, this run had committed its work on ${plural(error.committed.length, "migration")}: ` +
      `${cut}${ids.join(", ")}`,
  );
}

export function printTable(headings: string[], rows: string[][], paint: (line: string, index: number) => string): void {
  const widths = headings.map((heading, column) =>
    rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), heading.length),
  );
  const line = (cells: string[]): string =>
    cells
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd();
  const body = rows.map((row, index) => paint(line(row), index));
  print([line(headings), line(widths.map((width) => "-".repeat(width))), ...body].join("\n"));
}

export async function flush(): Promise<void> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
}

/** A config or a migration that is code may print, and that must not end up in a command's JSON or SQL. */
export async function withStdoutOnStderr<T>(work: () => Promise<T>): Promise<T> {
  const { write } = process.stdout;
  process.stdout.write = process.stderr.write.bind(process.stderr);
  try {
    return await work();
  } finally {
    process.stdout.write = write;
  }
}
