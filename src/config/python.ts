import { resolve } from "node:path";
import type { DatabaseUrl } from "../engine/url.js";
import type { Python } from "../migration.js";

/** The database, which has a URL unless it is a caller's handle. */
type Target = { url: DatabaseUrl; written?: string } | { handle: object };

interface Surroundings extends Pick<Python, "cwd" | "root" | "sources" | "signal" | "parameters"> {
  /** The folder that a relative path to the interpreter starts from. */
  base: string;
  target(): Target;
}

/** Makes the settings for an interpreter. A bare name such as `python3` is left for the system to find. */
export function pythonOf(written: string, { base, target, ...rest }: Surroundings): Python {
  function login(): ReturnType<Python["login"]> {
    const known = knownTarget(target);
    const { url, written } = known && "url" in known ? known : { url: undefined, written: undefined };
    const passwords = [url?.password, url?.parameters.password, url?.parameters.sslpassword, process.env.PGPASSWORD];
    return { written, passwords: passwords.flatMap((it) => it || []) };
  }
  return {
    ...rest,
    program: written.includes("/") ? resolve(base, written) : written,
    login,
    driver: () => (/^\w+\+psycopg:/i.test(login().written ?? "") ? "psycopg" : "psycopg2"),
  };
}

/** A command such as `validate` may run Python without having a database. */
function knownTarget(target: () => Target): Target | undefined {
  try {
    return target();
  } catch {
    return undefined;
  }
}
