import { spawnSync } from "node:child_process";
import { readdirSync, readlinkSync, realpathSync } from "node:fs";
import { join, sep } from "node:path";
import { statOf } from "../src/text/find-file.js";

/**
 * Returns the paths of the files that a process has open. The result is absent where the system does not tell this
 * user.
 */
export function filesOpenIn(pid: number): string[] | undefined {
  const folder = `/proc/${pid}/fd`;
  return orNothing(() => readdirSync(folder))?.flatMap((fd) => orNothing(() => readlinkSync(join(folder, fd))) ?? []);
}

/** Finds a process that has a file under this folder open, through /proc or else through lsof. */
export function processUsing(folder: string): number | undefined {
  const real = realpathSync(folder);
  if (!statOf("/proc/self/fd")) {
    const { stdout } = spawnSync("lsof", ["-t", "+D", real], { encoding: "utf8" });
    return Number.parseInt(stdout ?? "", 10) || undefined;
  }
  const pids = readdirSync("/proc").map(Number).filter(Number.isInteger);
  return pids.find((pid) => filesOpenIn(pid)?.some((path) => path.startsWith(real + sep)));
}

/** A process may end, or close a file, while it is being looked at. */
function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
