import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { cleanUp } from "./clean-up.js";

/** The built command. */
export const MAIN = fileURLToPath(new URL("../../dist/bin.cjs", import.meta.url));

export function startProgram(program: string, args: string[], cwd: string, env: Record<string, string> = {}) {
  // Standard input stays open, so a command that waited for it would hang.
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env } });
  cleanUp(() => child.kill("SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const ended = new Promise<typeof output & { code: number | null; signal: string | null }>((resolve) =>
    child.on("close", (code, signal) => resolve({ ...output, code, signal })),
  );
  return { child, output, ended };
}

export function start(args: string[], cwd: string, env?: Record<string, string>) {
  return startProgram(process.execPath, [MAIN, ...args], cwd, env);
}

export function run(args: string[], cwd: string, env?: Record<string, string>) {
  return start(args, cwd, env).ended;
}
