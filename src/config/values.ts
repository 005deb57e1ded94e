import { oneOf } from "../engine/url.js";
import { MigrateError } from "../errors.js";
import type { Duration } from "../migration.js";
import { parseBoolean } from "../text/boolean.js";
import { didYouMean, shortPath } from "../text/phrases.js";
import type { ConfigFile } from "./config-file.js";
import { parseDuration } from "./duration.js";

const KEYS = [
  ...["sources", "database", "migration_table", "schema", "verbosity", "batch_mode", "editor", "post_create_command"],
  ...["prefix", "wait", "check_timeout", "lock_timeout", "lock_mode", "lock_lease", "ddl_lock_timeout", "ddl_retries"],
  ...["statement_timeout", "strict", "scratch", "squash_exclude", "layout", "on_connect", "single_transaction"],
  ...[
    "ignore_foreign_history",
    "sqlite_extensions",
    "scratch_base",
    "validate_ignore",
    "env_file",
    "foreign_table",
    "python",
  ],
  "schema_file",
];

/** A config file's settings, each checked as its type. An `option` that is given stands in for the file's value. */
export interface Values {
  text(key: string): string | undefined;
  /** Reads a time, in milliseconds. */
  duration(key: string, option?: Duration): number | undefined;
  count(key: string, option?: number): number | undefined;
  flag(key: string): boolean;
  choice<T extends string>(key: string, choices: readonly T[], option?: T): T | undefined;
}

export function valuesOf(file: ConfigFile | undefined): Values {
  const subject = (key: string): string => (file?.keys.includes(key) ? `${shortPath(file.path)}: ${key}` : key);
  const text = (key: string): string | undefined => file?.get(key) || undefined;
  return {
    text,
    duration(key, option) {
      if (option !== undefined) return parseDuration(option, key.replaceAll("_", " "), "USAGE");
      return text(key) === undefined ? undefined : parseDuration(text(key), subject(key), "BAD_CONFIG");
    },
    count(key, option) {
      const value = option ?? text(key);
      if (value === undefined) return undefined;
      if (/^\d+$/.test(String(value))) return Number(value);
      throw new MigrateError("BAD_CONFIG", `${subject(key)} must be a whole number, not "${value}".`);
    },
    flag(key) {
      const value = parseBoolean(text(key) ?? "off");
      if (value !== undefined) return value;
      throw new MigrateError("BAD_CONFIG", `${subject(key)} must be on or off, not "${text(key)}".`);
    },
    choice(key, choices, option) {
      const value = option ?? text(key);
      return value === undefined ? undefined : oneOf(subject(key), value, choices);
    },
  };
}

/** Gives a warning for each setting that yoyo accepts, and that is unlikely to be meant. */
export function slipsIn({ path, keys, get, verbatim }: ConfigFile): string[] {
  return [...new Set(keys)].flatMap((key) => {
    const subject = `${shortPath(path)}: ${key}`;
    if (!KEYS.includes(key)) {
      // Any other key may be a variable for %(name)s, so only a near miss is worth a word.
      const hint = key.length < 6 ? "" : didYouMean(key, KEYS);
      return hint ? `${subject} is not a setting.${hint}` : [];
    }
    if (key !== "migration_table" || !verbatim || verbatim(key) === get(key)) return [];
    return `${subject} has quotes or a comment on its line. The Python tool yoyo reads those as part of the value, and so would use another table.`;
  });
}
