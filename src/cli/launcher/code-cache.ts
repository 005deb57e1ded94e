import type { Script } from "node:vm";
import { VERSION } from "../version.js";

const { createHash } = process.getBuiltinModule("node:crypto");
const { lstatSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } = process.getBuiltinModule("node:fs");
const { tmpdir } = process.getBuiltinModule("node:os");
const { basename, join } = process.getBuiltinModule("node:path");
const vm = process.getBuiltinModule("node:vm");

/** Compiles the CommonJS file at a path into the function that runs it. */
export type Compile = (path: string) => (...parameters: unknown[]) => void;

interface Compiled {
  path: string;
  source: Buffer;
  script: Script;
}

const HEAD = "(function (exports, require, module, __filename, __dirname) {";
const DIGEST_BYTES = 32;

/**
 * Returns a compiler that keeps V8's bytecode between runs, or nothing if there is no safe place for the bytecode.
 * The cache only saves time, so no failure of it is reported.
 */
export function openCodeCache(): Compile | undefined {
  const folder = cacheFolder();
  if (folder === undefined) return undefined;
  const entryFor = (path: string): string => join(folder, `${VERSION}-${process.version}-${basename(path)}`);
  const compiled: Compiled[] = [];
  let hasMissed = false;

  // V8 compiles a function at its first call. A run that needs a new file has called new functions in the others too.
  process.on("exit", () => {
    if (hasMissed) for (const file of compiled) store(entryFor(file.path), file);
  });

  return (path) => {
    const source = readFileSync(path);
    const cachedData = retrieve(entryFor(path), path, source);
    const script = new vm.Script(`${HEAD}${source}\n})`, { filename: path, cachedData });
    hasMissed ||= cachedData === undefined || script.cachedDataRejected === true;
    compiled.push({ path, source, script });
    return script.runInThisContext();
  };
}

/** Whoever can write to the folder can run code as this user, so the folder has to be this user's alone. */
function cacheFolder(): string | undefined {
  if (process.env.NODE_DISABLE_COMPILE_CACHE || process.versions.bun || process.versions.deno) return undefined;
  try {
    const uid = process.geteuid?.();
    const path = join(tmpdir(), `slinky-migrate-bytecode-${uid ?? "user"}`);
    if (!lstatSync(path, { throwIfNoEntry: false })) mkdirSync(path, { mode: 0o700 });
    const found = lstatSync(path);
    const isPrivate = uid === undefined || (found.uid === uid && (found.mode & 0o077) === 0);
    return found.isDirectory() && isPrivate ? path : undefined;
  } catch {
    return undefined;
  }
}

/** V8 checks only the length of the source, and crashes on damaged bytecode. So each entry begins with this digest. */
function digestOf(path: string, source: Buffer, bytecode: Buffer): Buffer {
  return createHash("sha256").update(path).update(source).update(bytecode).digest();
}

function retrieve(entry: string, path: string, source: Buffer): Buffer | undefined {
  try {
    const stored = readFileSync(entry);
    const bytecode = stored.subarray(DIGEST_BYTES);
    return digestOf(path, source, bytecode).equals(stored.subarray(0, DIGEST_BYTES)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

function store(entry: string, { path, source, script }: Compiled): void {
  const draft = `${entry}.${process.pid}`;
  try {
    try {
      const bytecode = script.createCachedData();
      writeFileSync(draft, Buffer.concat([digestOf(path, source, bytecode), bytecode]));
      renameSync(draft, entry);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch {
    // The disk may be full or read-only. The next run then compiles again.
  }
}
