import type { Environment } from "../engine/url.js";
import { MigrateError } from "../errors.js";
import type { Emit } from "../events.js";
import { readText } from "../text/decode.js";
import { filesUpward } from "../text/find-file.js";
import { shortPath } from "../text/phrases.js";

type Variables = Record<string, string>;

const REFERENCE = /\$\{(\w+)(?::-([^}]{0,1024}))?\}/g;

/**
 * Resolves to the process's environment on top of the nearest .env, which is read as python-dotenv reads it for pogo.
 * Given the name of an `env`, the nearest .env.NAME lies between the two.
 */
export async function environmentWithDotenv(cwd: string, env: string | undefined, emit: Emit): Promise<Environment> {
  const [path] = filesUpward(cwd, [".env"]);
  const common = path ? await readVariables(path) : {};
  const usual = expanded(common, process.env);
  if (env === undefined) return path ? { ...usual, ...process.env } : process.env;

  const ownPath = findEnvFile(cwd, env);
  const own = await readVariables(ownPath);
  // Bun, or the application itself, may have copied .env into the process. Such a copy must not hide .env.NAME.
  const outer = Object.fromEntries(Object.entries(process.env).filter(([name, value]) => value !== usual[name]));
  // The two files may refer to each other, as when .env has the URL and .env.NAME has its host.
  const overriding = expanded(own, outer, expanded(common, outer));
  const base = expanded(common, { ...overriding, ...outer });
  const values = { ...base, ...expanded(own, outer, base) };
  if (outer.DATABASE_URL && "DATABASE_URL" in own && outer.DATABASE_URL !== values.DATABASE_URL) {
    const message = `DATABASE_URL is already set in the environment, so the one in ${shortPath(ownPath)} is not used.`;
    emit({ type: "warning", message });
  }
  return { ...values, ...outer };
}

/** Resolves to the variables of one file. Its `${NAME}` slots see the process's environment. */
export async function readDotenv(path: string): Promise<Variables> {
  return expanded(await readVariables(path), process.env);
}

/** Without its file, a name would lead to the database of .env, which is another than the one that was meant. */
function findEnvFile(cwd: string, env: string): string {
  if (typeof env !== "string" || !/^(?!\.env\b)[^/\\]+$/.test(env))
    throw new MigrateError("USAGE", "The env must be a name such as test, which stands for the file .env.test.");
  const [path] = filesUpward(cwd, [`.env.${env}`]);
  if (path) return path;
  throw new MigrateError("BAD_CONFIG", `There is no file .env.${env} in ${cwd}, or in a folder above it.`);
}

async function readVariables(path: string): Promise<Variables> {
  const { default: dotenv } = await import("dotenv");
  return dotenv.parse(quoteHashes(readText(path, "config")));
}

/** Fills in each `${NAME}`: from `above`, then from the earlier lines of the file, then from `below`. */
function expanded(written: Variables, above: Environment, below: Variables = {}): Variables {
  const values: Variables = {};
  for (const [name, value] of Object.entries(written)) {
    values[name] = value.replace(
      REFERENCE,
      (_, other: string, fallback = "") => above[other] ?? values[other] ?? below[other] ?? fallback,
    );
  }
  return values;
}

/** The dotenv package cuts a bare value at any #. A shell and Python cut it only at a # that follows a space. */
function quoteHashes(text: string): string {
  return text.replace(
    /^([ \t]*(?:export )?[\w.-]+[ \t]*=[ \t]*)([^\s'"`#].*)$/gm,
    (line, lead: string, rest: string) => {
      const [value = ""] = rest.split(/\s#/);
      return value.includes("#") ? `${lead}\`${value.trim()}\`` : line;
    },
  );
}
