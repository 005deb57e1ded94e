import { spawnSync } from "node:child_process";
import { MigrateError } from "../index.js";

/**
 * Runs a command from the config, with `path` in place of each `{}`. As in yoyo there is no shell, so a file name
 * is never read as code. Resolves to what went wrong, if anything did.
 */
export async function launch(
  command: string,
  path: string,
  role: "editor" | "post_create_command",
): Promise<string | undefined> {
  const { parse } = await import("shell-quote");
  const words = parse(command, (name) => `$${name}`).map((word) => {
    if (typeof word === "string") return word;
    if ("pattern" in word) return word.pattern;
    throw new MigrateError(
      "BAD_CONFIG",
      `The ${role} setting uses shell syntax, but the command is not run by a shell. ` +
        "To use a shell, write: sh -c '…' sh {}",
    );
  });
  if (role === "editor" && !command.includes("{}")) words.push("{}");
  const [program = "", ...args] = words.map((word) => word.replace(/\{0?\}/g, () => path));
  // What a hook prints is not the command's result.
  const { error, status, signal } = spawnSync(program, args, {
    stdio: role === "editor" ? "inherit" : ["inherit", 2, 2],
  });
  if (error) return `The ${role} ${program} could not be run: ${error.message}`;
  return status === 0 ? undefined : `The ${role} ${program} ended with ${signal ?? `exit code ${status}`}.`;
}
