import { stripVTControlCharacters } from "node:util";
import { spawn } from "@lydell/node-pty";
import { expect } from "vitest";
import { cleanUp } from "./clean-up.js";
import { MAIN } from "./cli.js";

export const KEYS = { enter: "\r", down: "\x1b[B", space: " ", interrupt: "\x03" };

/** The built command on a real pseudo-terminal. */
export function terminal(args: string[], cwd: string, env: Record<string, string> = {}, redirection = "") {
  const pty = spawn("sh", ["-c", `exec "$@" ${redirection}`, "sh", process.execPath, MAIN, ...args], {
    cwd,
    cols: 200,
    rows: 50,
    env: { ...process.env, TERM: "xterm", NO_COLOR: "", ...env },
  });
  let raw = "";
  let readUpTo = 0;
  let running = true;
  pty.onData((data) => {
    raw += data;
  });
  const exited = new Promise<number>((resolve) =>
    pty.onExit(({ exitCode }) => {
      running = false;
      resolve(exitCode);
    }),
  );
  cleanUp(() => running && pty.kill("SIGKILL"));
  return {
    exited,
    raw: () => raw,
    /** Waits for `text` among what is new since the last call, and then types the keys. */
    async answer(text: string, ...keys: string[]) {
      await expect.poll(() => stripVTControlCharacters(raw.slice(readUpTo))).toContain(text);
      readUpTo = raw.length;
      for (const key of keys) pty.write(key);
    },
  };
}
