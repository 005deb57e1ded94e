import { type ChildProcessByStdio, spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { Readable, type Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { throwIfAborted } from "../src/abort.js";
import type { DatabaseLocation } from "../src/engine/toolkit.js";
import { codeOf, MigrateError, messageOf } from "../src/errors.js";

/** One of an engine's client programs, with what it needs to connect. Secrets go in `env`, never in `args`. */
export interface Program {
  name: string;
  args: readonly string[];
  env: NodeJS.ProcessEnv;
  /** The program reads this file as its standard input, to the end even if this process dies. */
  inputFile?: string;
}

type Child = ChildProcessByStdio<Writable | null, Readable, Readable>;

const MAX_COMPLAINT = 4000;

/**
 * Runs a program and yields what it prints. Throws at the end if the program failed. Otherwise its error output becomes
 * a warning.
 */
export async function* outputOf(
  { name, args, env, inputFile }: Program,
  { emit, signal }: Pick<DatabaseLocation, "emit" | "signal">,
  input: AsyncIterable<string | Buffer> | Iterable<string> = [],
): AsyncGenerator<Buffer> {
  throwIfAborted(signal);
  const stdin = inputFile === undefined ? "pipe" : openSync(inputFile, "r");
  const child = spawn(name, args, { env, signal, stdio: [stdin, "pipe", "pipe"] }) as Child;
  if (stdin !== "pipe") closeSync(stdin);
  let trouble: unknown;
  let complaint = "";
  child.on("error", (error) => {
    trouble ??= error;
  });
  child.stderr.setEncoding("utf8").on("data", (more: string) => {
    complaint = (complaint + more).slice(-MAX_COMPLAINT);
  });
  const ended = new Promise<number | string>((resolve) => child.on("close", (code, by) => resolve(by ?? code ?? 1)));
  // A program that stops reading has failed, and says why itself.
  const fed =
    child.stdin &&
    pipeline(input, child.stdin).catch((error: unknown) => {
      if (!/^(EPIPE|ECONNRESET|ERR_STREAM_\w+)$/.test(codeOf(error) ?? "")) trouble ??= error;
    });
  try {
    yield* child.stdout;
    const [status] = await Promise.all([ended, fed]);
    throwIfAborted(signal);
    if (trouble instanceof MigrateError) throw trouble;
    if (codeOf(trouble) === "ENOENT") {
      const message = `${name} is not on the PATH. Install the client programs of the database's engine.`;
      throw new MigrateError("TOOL_FAILED", message, { cause: trouble });
    }
    if (trouble || status !== 0) {
      const why = trouble ? messageOf(trouble) : complaint.trim() || `it ended with ${status}.`;
      throw new MigrateError("TOOL_FAILED", `${name} failed: ${why}`);
    }
    if (complaint.trim()) emit({ type: "warning", message: complaint.trim() });
  } finally {
    child.kill();
  }
}

/** Runs a program as `outputOf` does, and resolves to all that it prints. */
export function runProgram(...given: Parameters<typeof outputOf>): Promise<string> {
  return text(Readable.from(outputOf(...given)));
}
