import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { statOf } from "../../src/text/find-file.js";

/** Tables C.1.2 and B.1 of RFC 3454: the spaces besides ASCII's, and the characters that count for nothing. */
const SPACES = /[\u00a0\u1680\u2000-\u200b\u202f\u205f\u3000]/g;
const IGNORED = /\u034f|[\u180b-\u180d]|[\ufe00-\ufe0f]|\u200d|[\u00ad\u1806\u200c\u2060\ufeff]/g;

/**
 * Returns the password as SASLprep (RFC 4013) rewrites it, or nothing if that changes nothing. PostgreSQL and libpq do
 * this to a SCRAM password, and the driver does not. They leave a password with a prohibited character as it is, so a
 * caller tries this form first and the original one second.
 */
export function preparedPassword(password: string): string | undefined {
  const prepared = password.replace(SPACES, " ").replace(IGNORED, "").normalize("NFKC");
  return prepared === password || prepared === "" ? undefined : prepared;
}

/** Returns the password that the driver will find in the password file. It does not tell its caller. */
export function storedPassword(wanted: { host: string; port: string; database: string; user: string }): string {
  const home =
    process.platform === "win32"
      ? join(process.env.APPDATA ?? "", "postgresql", "pgpass.conf")
      : join(homedir(), ".pgpass");
  const path = process.env.PGPASSFILE || home;
  const stat = statOf(path);
  // As in libpq, a file that other users can read is ignored.
  if (!stat?.isFile() || (process.platform !== "win32" && Number(stat.mode) & 0o077)) return "";
  const values = [wanted.host, wanted.port, wanted.database, wanted.user];
  for (const line of readFileSync(path, "utf8").split(/\r?\n/)) {
    const fields = [...line.matchAll(/(?:^|:)((?:\\.|[^:])*)/g)].map(([, it = ""]) => it.replace(/\\(.)/g, "$1"));
    if (values.every((value, at) => fields[at] === "*" || fields[at] === value)) return fields.slice(4).join(":");
  }
  return "";
}
