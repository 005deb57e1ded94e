import { randomBytes } from "node:crypto";
import { closeSync, openSync, readdirSync, rmSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { sleep } from "../../../src/abort.js";
import type { ConnectOptions } from "../../../src/engine/backend.js";
import { codeOf, MigrateError, onFiles } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { filesOpenIn, processUsing } from "../../open-files.js";

const ENTRY = /^migrate-lock\.(\d+)\.[\da-f]+\.(.*)$/;
const POLL_MS = 200;

/** Says whether a file in a data folder is a command's claim on that folder. */
export function isLockEntry(name: string): boolean {
  return ENTRY.test(name);
}

/**
 * Waits until no other command has the data folder open, and resolves to the function that frees it again. PGlite has
 * no lock of its own, and two instances on one folder corrupt it. Each command adds an entry to the folder and then
 * looks for others, so of two commands at least one sees the other and steps back.
 */
export async function lockFolder(
  folder: string,
  { lockTimeoutMs, signal, emit }: Pick<ConnectOptions, "lockTimeoutMs" | "signal" | "emit">,
): Promise<() => void> {
  const deadline = Date.now() + lockTimeoutMs;
  for (let tries = 0; ; tries++) {
    const own = `migrate-lock.${process.pid}.${randomBytes(8).toString("hex")}.${thisHost()}`;
    const descriptor = onFiles(`lock ${folder}`, () => openSync(join(folder, own), "wx"));
    const unlock = (): void => {
      rmSync(join(folder, own), { force: true });
      closeSync(descriptor);
    };
    const other = readdirSync(folder).find((name) => name !== own && isLockEntry(name) && !clearIfDead(folder, name));
    if (other === undefined) return unlessUsedElsewhere(folder, unlock);
    unlock();
    const [, pid, host] = ENTRY.exec(other) ?? [];
    const holder = `the PGlite folder ${folder}, which process ${pid} on ${host} has open`;
    if (Date.now() >= deadline) {
      const advice = `If that process is dead, delete ${join(folder, other)}`;
      throw new MigrateError(
        "LOCK_TIMEOUT",
        `Gave up after ${lockTimeoutMs / 1000} s of waiting for ${holder}. ${advice}`,
      );
    }
    if (tries === 0) emit({ type: "wait", message: `Waiting for ${holder}` });
    await sleep(POLL_MS * (0.5 + Math.random()), signal);
  }
}

function thisHost(): string {
  return hostname().replace(/[^\w.-]/g, "_");
}

/** Removes the entry of a process that has died, and says whether it did. Another machine's process may be alive. */
function clearIfDead(folder: string, entry: string): boolean {
  const [, pid, host] = ENTRY.exec(entry) ?? [];
  if (host !== thisHost() || isHolding(Number(pid), entry)) return false;
  rmSync(join(folder, entry), { force: true });
  return true;
}

function isHolding(pid: number, entry: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) === "ESRCH") return false;
  }
  // The id may be another process's by now, as it always is in a container that has been restarted.
  return filesOpenIn(pid)?.some((path) => path.endsWith(entry)) ?? true;
}

/** The application's own instance takes no lock. It writes postmaster.pid, which stays unless the instance is closed. */
function unlessUsedElsewhere(folder: string, unlock: () => void): () => void {
  const tables = join(folder, "base");
  const pid = statOf(join(folder, "postmaster.pid")) && statOf(tables) ? processUsing(tables) : undefined;
  if (pid === undefined) return unlock;
  unlock();
  const advice =
    pid === process.pid
      ? 'That process is the current one. Pass the PGlite instance itself as "database".'
      : "Stop that process first, or have it pass its PGlite instance to apply().";
  const problem = `Process ${pid} has the PGlite folder ${folder} open, and a second instance would corrupt it.`;
  throw new MigrateError("LOCK_HELD", `${problem} ${advice}`);
}
