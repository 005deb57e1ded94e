import { join } from "node:path";
import { unescape as percentDecoded } from "node:querystring";
import type { Relay } from "../../engine/relay.js";
import type { Python } from "../../migration.js";

/** The variables that tell libpq and asyncpg where and how to connect. */
const CONNECTION_VARIABLE = /^PG[A-Z]+$/;
/** A password such as "postgres" may also be the name of the process's user. */
const USER_NAME = /^(USER|LOGNAME)$/;
const URL_WITH_PASSWORD = /^postgres[\w+]*:\/\/([^/@]*:[^/]*@|.*[?&]password=)/i;

/**
 * Returns the environment for Python: our own, without the ways to the real database. Each variable that named that
 * database names the relay instead. While a file is only loaded there is no relay, and they lead nowhere.
 */
export function environmentFor(python: Python, folder: string, relay: Relay | undefined): NodeJS.ProcessEnv {
  const { written, passwords } = python.login();
  const nowhere = join(folder, "absent");
  const url = relay?.url ?? `postgresql:///?host=${encodeURIComponent(folder)}`;
  // The password of a caller's handle is not known, so any URL may hold it.
  const isSecret = (value: string): boolean =>
    passwords.some((password) => holds(value, password)) || (written === undefined && URL_WITH_PASSWORD.test(value));
  const kept = Object.entries(process.env).flatMap(([name, value = ""]) => {
    if (value === written) return [[name, url]];
    return CONNECTION_VARIABLE.test(name) || (isSecret(value) && !USER_NAME.test(name)) ? [] : [[name, value]];
  });
  return {
    ...Object.fromEntries(kept),
    // It is always set, so that load_dotenv() does not fill in the address of the real database.
    DATABASE_URL: url,
    ...(relay?.environment ?? { PGHOST: folder, PGSERVICEFILE: nowhere, PGPASSFILE: nowhere }),
    ...{ PYTHONDONTWRITEBYTECODE: "1", PYTHONUNBUFFERED: "1", PYTHONIOENCODING: "utf-8:backslashreplace" },
  };
}

/** Says whether a value is the password, or has it as one part of a URL, a connection string or the like. */
function holds(value: string, password: string): boolean {
  const pattern = password.replace(
    /[^\w]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  const asPart = new RegExp(`(^|[:=\\s'"])${pattern}($|[@&;\\s'"])`);
  return asPart.test(value) || asPart.test(percentDecoded(value));
}
