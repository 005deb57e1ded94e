import { createHash, randomBytes } from "node:crypto";
import { mkdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";

/** What a server answered. `bytes` is undefined if it has no such file. */
export interface Cached {
  bytes: Buffer | undefined;
  ageMs: number;
}

const ABSENT = "absent";

export function md5Of(bytes: Buffer): string {
  return createHash("md5").update(bytes).digest("hex");
}

export function defaultCacheFolder(): string {
  const { ILI_CACHE, XDG_CACHE_HOME } = process.env;
  return ILI_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "slinky-migrate", "interlis");
}

/** The name comes from a hash, so that no URL can lead out of the folder. */
function pathOf(folder: string, url: string): string {
  return join(folder, createHash("sha256").update(url).digest("hex"));
}

/** Returns the entry for a URL, unless it is missing or damaged. An entry is a line with an MD5 sum, and then the file. */
export async function readCache(folder: string, url: string): Promise<Cached | undefined> {
  const path = pathOf(folder, url);
  const [entry, stats] = await Promise.all([readFile(path), stat(path)]).catch(() => []);
  if (!entry || !stats) return undefined;
  const end = entry.indexOf("\n");
  const [sum, bytes] = [entry.toString("latin1", 0, end), entry.subarray(end + 1)];
  const ageMs = Math.abs(Date.now() - stats.mtimeMs);
  if (sum === ABSENT) return { bytes: undefined, ageMs };
  return sum === md5Of(bytes) ? { bytes, ageMs } : undefined;
}

export async function writeCache(folder: string, url: string, bytes: Buffer | undefined): Promise<void> {
  const path = pathOf(folder, url);
  const partial = `${path}.${randomBytes(4).toString("hex")}.partial`;
  await mkdir(folder, { recursive: true });
  try {
    await writeFile(partial, bytes ? [`${md5Of(bytes)}\n`, bytes] : `${ABSENT}\n`);
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}
