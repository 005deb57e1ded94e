import type { Environment } from "../engine/url.js";
import { readText } from "../text/decode.js";
import { filesUpward } from "../text/find-file.js";

/** The process's environment on top of the nearest .env, which is read as python-dotenv reads it for pogo. */
export async function environmentWithDotenv(cwd: string): Promise<Environment> {
  const [path] = filesUpward(cwd, [".env"]);
  if (!path) return process.env;
  const { default: dotenv } = await import("dotenv");
  const values: Record<string, string> = {};
  for (const [name, value] of Object.entries(dotenv.parse(quoteHashes(readText(path, "config"))))) {
    values[name] = value.replace(
      /\$\{(\w+)(?::-([^}]{0,1024}))?\}/g,
      (_, other: string, fallback = "") => process.env[other] ?? values[other] ?? fallback,
    );
  }
  return { ...values, ...process.env };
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
