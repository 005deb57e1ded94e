import { extname } from "node:path";
import type { Environment } from "../../engine/url.js";
import { MigrateError, messageOf } from "../../errors.js";
import { shortPath } from "../../text/phrases.js";
import { createRuntime } from "../code/compiler.js";
import { withoutComments } from "../libraries/code-texts.js";
import { missingLibrary } from "../libraries/installed.js";
import { type Data, dataOf } from "./tool-config.js";

/** A TypeORM data source that is opened may change the schema, by `synchronize` or `migrationsRun`. */
const DOES_WORK = /\.(initialize|runMigrations|synchronize|migrateToLatest|migrate\.latest|listen)\s*\(/;

/** A config that is code has failed, or is not safe to run. */
export class NotRunError extends MigrateError {}

/**
 * Runs a config as its tool would: in the folder `root`, and with these variables. Resolves to its default export or
 * else its exports, and to the variables as the config has left them, since many load a .env file of their own.
 */
export async function runConfig(
  path: string,
  text: string,
  root: string,
  variables: Environment,
  standIns: Readonly<Record<string, object>> = {},
): Promise<{ exported: Data; variables: Environment }> {
  const fail = (problem: string, cause?: unknown): MigrateError =>
    new NotRunError("BAD_CONFIG", `${shortPath(path)} ${problem}`, { cause });
  const call = DOES_WORK.exec(withoutComments(text))?.[1];
  if (call) throw fail(`was not run after all, because it calls ${call}(), which may change the database.`);
  const runtime = await createRuntime({ ...(await dotenvFor(path)), ...standIns });
  const [before, folder, { exit }] = [{ ...process.env }, process.cwd(), process];
  try {
    if (root !== folder) process.chdir(root);
    Object.assign(process.env, variables);
    // A config that checks its variables often ends the process if one is missing.
    process.exit = (code) => {
      throw new Error(`The file called process.exit(${code ?? ""}).`);
    };
    const exports = dataOf(
      await runtime.evalModule(text, {
        filename: path,
        ext: extname(path) || ".js",
        async: true,
        forceTranspile: true,
        cache: {},
      }),
    );
    const config = exports.default ?? exports;
    const exported = dataOf(await (typeof config === "function" ? config() : config));
    return { exported, variables: { ...process.env } };
  } catch (cause) {
    throw fail(`cannot be run: ${messageOf(cause).split("\nRequire stack")[0]}`, cause);
  } finally {
    process.exit = exit;
    for (const name of Object.keys(process.env)) if (!(name in before)) delete process.env[name];
    Object.assign(process.env, before);
    if (process.cwd() !== folder) process.chdir(folder);
  }
}

/** Lends our own dotenv to a project whose packages are not installed yet. Its .env has been read already. */
async function dotenvFor(path: string): Promise<Record<string, object>> {
  return (await missingLibrary(["dotenv"], path)) ? { dotenv: await import("dotenv"), "dotenv/config": {} } : {};
}
