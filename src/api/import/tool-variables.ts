import { readdirSync } from "node:fs";
import { join } from "node:path";
import { readDotenv } from "../../config/dotenv.js";
import type { Environment } from "../../engine/url.js";
import { filesUpward, statOf } from "../../text/find-file.js";

const ENV_FILE = /^\.env(\.(?!example|sample|template|dist)[\w.-]+)?$/;

/** Resolves to the variables that a tool in `root` sees: `ours`, with its own .env in place of the one nearest to `cwd`. */
export async function variablesIn(root: string, cwd: string, ours: Environment): Promise<Environment> {
  const [[nearest], own] = [filesUpward(cwd, [".env"]), join(root, ".env")];
  if (own === nearest || !statOf(own)?.isFile()) return ours;
  const copied = nearest ? await readDotenv(nearest) : {};
  const outer = Object.entries(ours).filter(([name, value]) => copied[name] !== value);
  return { ...ours, ...(await readDotenv(own)), ...Object.fromEntries(outer) };
}

/** Lists the files such as .env.local in these folders, each with its variables. */
export async function envFilesIn(folders: readonly string[]): Promise<Map<string, Environment>> {
  const files = new Map<string, Environment>();
  for (const folder of new Set(folders)) {
    for (const path of readdirSync(folder).flatMap((name) => (ENV_FILE.test(name) ? join(folder, name) : [])))
      if (statOf(path)?.isFile()) files.set(path, await readDotenv(path));
  }
  return files;
}

/** Resolves to the variables that a later command has, since it is not told to read .env.NAME for the name `env`. */
export async function withoutEnv(env: string, cwd: string, environment: Environment): Promise<Environment> {
  const [[common], [own]] = [filesUpward(cwd, [".env"]), filesUpward(cwd, [`.env.${env}`])];
  const added = own ? await readDotenv(own) : {};
  const kept = Object.entries(environment).filter(([name]) => !(name in added));
  return { ...(common && (await readDotenv(common))), ...Object.fromEntries(kept) };
}
