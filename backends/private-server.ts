import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, closeSync, mkdtempSync, openSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { sleep, unlessAborted } from "../src/abort.js";
import type { Backend } from "../src/engine/backend.js";
import type { DatabaseUrl } from "../src/engine/url.js";
import { codeOf, MigrateError, messageOf, onFiles } from "../src/errors.js";
import { statOf } from "../src/text/find-file.js";

const START_TIMEOUT_MS = 120_000;
const POLL_MS = 50;
const LOG_SHOWN = 1500;

/**
 * The account that private servers run as, if it is not the user's own. Database servers refuse to run as root, so for
 * root they run as `nobody`.
 */
export const ACCOUNT = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

/**
 * A process of its own, which ends the server and deletes its folder when its standard input closes. That also happens
 * when this process is killed. Each line of its input is the process group to end, or 0 if none is running.
 */
const JANITOR = `
const [folder, signal] = process.argv.slice(1);
let input = "";
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => {});
process.stdin.on("data", (more) => (input += more)).on("close", async () => {
  const pid = Number(input.trim().split("\\n").at(-1));
  const send = (sent) => { try { return process.kill(process.platform === "win32" ? pid : -pid, sent); } catch { return false; } };
  if (pid > 0 && send(signal)) for (let tries = 0; tries < 250 && send(0); tries++) await new Promise((go) => setTimeout(go, 20));
  if (pid > 0) send("SIGKILL");
  require("node:fs").rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});`;

/** The temporary folder and the processes of one private database server. */
export class ServerHome {
  readonly folder: string;
  private readonly janitor: ChildProcess;
  private readonly removed: Promise<unknown[]>;

  /**
   * Makes the folder. `stopSignal` must end the engine's server at once, and let it free what it holds outside its
   * folder.
   */
  constructor(
    stopSignal: NodeJS.Signals,
    private readonly signal: AbortSignal | undefined,
  ) {
    const parent = isOpenToAccount(tmpdir()) ? tmpdir() : "/tmp";
    this.folder = onFiles("make a temporary folder", () => mkdtempSync(join(parent, "migrate-server-")));
    this.janitor = spawn(process.execPath, ["--input-type=commonjs", "-e", JANITOR, this.folder, stopSignal], {
      stdio: ["pipe", "ignore", "ignore"],
      detached: true,
      env: {},
    });
    this.removed = once(this.janitor, "exit");
    if (ACCOUNT) chownSync(this.folder, ACCOUNT.uid, ACCOUNT.gid);
  }

  /** Writes a file that the server can read, and returns its path. */
  write(name: string, text: string): string {
    const path = join(this.folder, name);
    writeFileSync(path, text, { mode: 0o600 });
    if (ACCOUNT) chownSync(path, ACCOUNT.uid, ACCOUNT.gid);
    return path;
  }

  /** Runs a program to its end. */
  async run(program: string, args: readonly string[]): Promise<void> {
    const problem = await unlessAborted(this.launch(program, args), this.signal);
    if (problem) throw this.failure(program, problem);
  }

  /** Starts the server, and resolves to the first connection that it accepts. */
  async serve(program: string, args: readonly string[], open: () => Promise<Backend>): Promise<Backend> {
    let ended: string | undefined;
    this.launch(program, args).then((problem) => {
      ended = problem ?? "it ended";
    });
    for (const deadline = Date.now() + START_TIMEOUT_MS; ; await sleep(POLL_MS, this.signal)) {
      try {
        return await open();
      } catch (error) {
        if (codeOf(error) !== "CONNECTION_FAILED") throw error;
        if (ended !== undefined || Date.now() > deadline) throw this.failure(program, ended ?? messageOf(error));
      }
    }
  }

  /** Ends the server, and deletes the folder. */
  readonly remove = async (): Promise<void> => {
    this.janitor.stdin?.end();
    await this.removed;
    if (statOf(this.folder)) throw new MigrateError("FILE_ERROR", `the folder ${this.folder} is still there.`);
  };

  /** Resolves when the program ends: to what went wrong, if anything did. */
  private launch(program: string, args: readonly string[]): Promise<string | undefined> {
    const log = openSync(join(this.folder, "log"), "w");
    // The user's own variables, such as PGDATA or MYSQL_HOME, must not lead the server to real data.
    const { PATH, LD_LIBRARY_PATH, SystemRoot } = process.env;
    const env = { PATH, LD_LIBRARY_PATH, SystemRoot, HOME: this.folder, TMPDIR: this.folder, LC_ALL: "C" };
    const child = spawn(program, args, {
      ...ACCOUNT,
      cwd: this.folder,
      env,
      stdio: ["ignore", log, log],
      detached: true,
    });
    closeSync(log);
    const tellJanitor = (pid: number): unknown => this.janitor.stdin?.writable && this.janitor.stdin.write(`${pid}\n`);
    tellJanitor(child.pid ?? 0);
    return once(child, "exit")
      .then(([code, by]) => (code === 0 ? undefined : `it ended with ${by ?? `exit code ${code}`}`), messageOf)
      .finally(() => tellJanitor(0));
  }

  private failure(program: string, problem: string): MigrateError {
    const log = readFileSync(join(this.folder, "log"), "utf8").slice(-LOG_SHOWN).trim();
    return new MigrateError(
      "TOOL_FAILED",
      `Cannot start a private server, because ${program} failed: ${problem}.\n${log}`,
    );
  }
}

/** Says whether the account that servers run as can get to this path. */
export function isOpenToAccount(path: string): boolean {
  if (!ACCOUNT) return true;
  const real = statOf(path) ? realpathSync(path) : path;
  return ((statOf(real)?.mode ?? 0) & 0o001) !== 0 && (dirname(real) === real || isOpenToAccount(dirname(real)));
}

/** Lists the paths of a program: those on the PATH first, and then those in the folders where packages put servers. */
export function findPrograms(name: string, otherFolders: readonly string[]): string[] {
  const file = process.platform === "win32" ? `${name}.exe` : name;
  const folders = [...(process.env.PATH ?? "").split(delimiter).filter(Boolean), ...otherFolders];
  return folders.map((folder) => join(folder, file)).filter((path) => statOf(path)?.isFile());
}

/** Finds a port on the loopback interface that is free at this moment. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** Returns the URL with those of the target's parameters that have one of these names. */
export function withParameters(
  url: DatabaseUrl,
  target: DatabaseUrl["parameters"],
  names: readonly string[],
): DatabaseUrl {
  const kept = Object.entries(target).filter(([name]) => names.includes(name));
  return { ...url, parameters: { ...url.parameters, ...Object.fromEntries(kept) } };
}
