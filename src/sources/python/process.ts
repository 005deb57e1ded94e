import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { throwIfAborted, whileRunning } from "../../abort.js";
import type { Relay } from "../../engine/relay.js";
import { codeOf, MigrateError, messageOf, onFiles } from "../../errors.js";
import type { Python, PythonFile } from "../../migration.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { TEMPLATES } from "../../text/template-files.js";
import { environmentFor } from "./environment.js";
import type { Answer, Run } from "./protocol.js";

/** The path of a socket has at most 103 bytes on macOS, and a comma in it would make a list of hosts. */
const FIT_FOR_SOCKETS = /^[\w/.+-]{1,64}$/;
const OWN_FILES = "python/";
/** How long the output of a process that has left the child's group is waited for. */
const OUTPUT_GRACE_MS = 1000;
const KEPT_LINES = 20;

/** Calls `work` with a new folder that only this user can enter. The folder holds the program that Python runs. */
export async function inPrivateFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  if (process.platform === "win32")
    throw new MigrateError("UNSUPPORTED", "Running Python needs a Unix socket. On Windows, run the command in WSL.");
  const folder = onFiles("make a temporary folder for Python", () => {
    const parent = realpathSync(tmpdir());
    return mkdtempSync(join(FIT_FOR_SOCKETS.test(parent) ? parent : realpathSync("/tmp"), "migrate-py-"));
  });
  try {
    for (const [name, text] of Object.entries(TEMPLATES).filter(([it]) => it.startsWith(OWN_FILES))) {
      const path = join(folder, name.slice(OWN_FILES.length));
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
    }
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

interface Call {
  python: Python;
  file: PythonFile;
  /** A folder from `inPrivateFolder`. */
  folder: string;
  signal: AbortSignal | undefined;
  /** If it is absent, the file is only loaded and described. */
  running?: { run: Run; relay: Relay; onOutput(line: string): void };
}

/** Starts Python on one file, and resolves to its answer. No process that Python started outlives the call. */
export async function callPython({ python, file, folder, signal, running }: Call): Promise<Answer> {
  throwIfAborted(signal);
  const request = { ...file, root: python.root, driver: python.driver(), run: running?.run };
  const json = JSON.stringify(request, (_, value: unknown) => (typeof value === "bigint" ? String(value) : value));
  writeFileSync(join(folder, "request.json"), json);
  const env = environmentFor(python, folder, running?.relay);
  // In a group of its own, the child can be ended together with its children.
  const child = spawn(python.program, [join(folder, "main.py")], { cwd: python.cwd, env, detached: true });
  await once(child, "spawn").catch((error: unknown) => Promise.reject(cannotStart(python, error)));
  const closed = once(child, "close");

  function endGroup(): void {
    try {
      if (child.pid) process.kill(-child.pid, "SIGKILL");
    } catch {
      // The group has ended already.
    }
  }

  const lastLines: string[] = [];
  let listenerError: { error: unknown } | undefined;
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on("line", (line) => {
      if (lastLines.push(line) > KEPT_LINES) lastLines.shift();
      try {
        running?.onOutput(line);
      } catch (error) {
        listenerError ??= { error };
        endGroup();
      }
    });
  }
  const exited = whileRunning(once(child, "exit"), signal, endGroup);
  const [code, killedBy] = await whileRunning(exited, running?.relay.broken, endGroup);
  endGroup();
  const giveUp = setTimeout(() => child.stdio.map((stream) => stream?.destroy()), OUTPUT_GRACE_MS);
  await closed.finally(() => clearTimeout(giveUp));
  throwIfAborted(signal);
  if (listenerError) throw listenerError.error;
  const answer = join(folder, "answer.json");
  if (statOf(answer)) return JSON.parse(readFileSync(answer, "utf8"));
  const ending = killedBy ? `was ended by ${killedBy}` : `exited with code ${code}`;
  const problem = `${python.program} ${ending} before it had finished with ${shortPath(file.path)}.`;
  throw new MigrateError("TOOL_FAILED", [problem, ...(running ? [] : lastLines)].join("\n"));
}

function cannotStart({ program }: Python, cause: unknown): MigrateError {
  const reasons: Record<string, string> = { ENOENT: "there is no such program", EACCES: "it is not a program" };
  const problem = `Python cannot be started as ${program}: ${reasons[codeOf(cause) ?? ""] ?? messageOf(cause)}.`;
  const advice = "Name an interpreter, such as python3 or .venv/bin/python, with --python or the setting python.";
  return new MigrateError("BAD_CONFIG", `${problem} ${advice}`, { cause });
}
