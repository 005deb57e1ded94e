import { extname } from "node:path";
import type { Format } from "../../migration.js";
import type { Entry, Listing } from "./listing.js";
import { DOWN, UP } from "./pairs.js";

/** The extensions that a migration's file may have. */
export const EXTENSIONS: Record<string, Format> = {
  ".sql": "sql",
  ".ts": "ts",
  ".mts": "ts",
  ".cts": "ts",
  ".js": "js",
  ".mjs": "js",
  ".cjs": "js",
  ".py": "py",
};

export const ROLLBACK = ".rollback.sql";

/**
 * Reads the files that no format has claimed, as yoyo does. With `downFiles`, `NAME.down.sql` is the rollback of
 * `NAME.sql` too.
 */
export function plainEntries(listing: Listing, downFiles: boolean): Entry[] {
  const names = [...listing.files];
  const present = new Set(names);
  const passOver = (name: string, why: string, unread?: string[]): [] => {
    listing.passOver(name, why, unread);
    return [];
  };
  return names.flatMap((name): Entry | [] => {
    const extension = extname(name);
    const suffix = [ROLLBACK, ...(downFiles ? [DOWN] : [])].find((it) => name.endsWith(it));
    if (suffix) {
      const stem = name.slice(0, -suffix.length);
      if (present.has(`${stem}.sql`) && (suffix === ROLLBACK || !present.has(stem + ROLLBACK))) return [];
      if (present.has(`${stem}.sql`))
        return passOver(name, `the migration already has the rollback ${stem}${ROLLBACK}`);
      return present.has(`${stem}.up.go`)
        ? []
        : passOver(name, `it is named as a rollback, and there is no ${stem}${suffix === DOWN ? UP : ".sql"}`);
    }
    if (!EXTENSIONS[extension])
      return EXTENSIONS[extension.toLowerCase()] ? passOver(name, "its extension is not in lower case", [name]) : [];
    const id = name.slice(0, -extension.length);
    if (downFiles && /\.down\.sql$/i.test(name))
      return passOver(name, `a rollback's name must end in ${DOWN}, in lower case`);
    const up = name.replace(downFiles ? /(^|[._-])down(?=\.sql$)/ : /(^|\.)down(?=\.sql$)/, "$1up");
    if (up !== name && present.has(up))
      return passOver(
        name,
        `it undoes ${up}. To use it as the rollback, rename it to ${up.slice(0, -".sql".length)}${ROLLBACK}`,
      );
    return {
      id,
      file: name,
      rollback: [id + ROLLBACK, ...(downFiles ? [id + DOWN] : [])].find((it) => present.has(it)),
    };
  });
}
