import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Command } from "./tools.js";

export interface Sample {
  seconds: number;
  /** The processor time of the process and its children, and so not of a server. */
  cpuSeconds: number;
  megabytes: number;
}

/** Times a whole process. Its output goes to a file, so that no reader holds it up. */
export async function measure(command: Command, cwd: string, url = ""): Promise<Sample & { output: string }> {
  const [log, usage] = [join(cwd, "output"), join(cwd, "usage")];
  const file = openSync(log, "w");
  // Nothing else is inherited: NODE_EXTRA_CA_CERTS alone slows the start of every Node process.
  const env = { PATH: process.env.PATH, HOME: cwd, TMPDIR: dirname(cwd), LANG: "C.UTF-8", DATABASE_URL: url };
  // Otherwise its first flush would pay for what the one before it wrote.
  execFileSync("sync", ["--file-system", cwd]);
  const start = performance.now();
  const child = spawn("/usr/bin/time", ["--format=%U %S %M", `--output=${usage}`, ...command], {
    cwd,
    env,
    stdio: ["ignore", file, file],
  });
  const [code] = await once(child, "exit");
  const seconds = (performance.now() - start) / 1000;
  closeSync(file);
  const output = readFileSync(log, "utf8");
  if (code !== 0) throw new Error(`${command.join(" ")} failed:\n${output.slice(-2000)}`);
  const [user = 0, system = 0, kibibytes = 0] = readFileSync(usage, "utf8").split(" ").map(Number);
  return { seconds, cpuSeconds: user + system, megabytes: (kibibytes * 1024) / 1e6, output };
}
