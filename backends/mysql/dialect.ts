import type { Dialect } from "../../src/engine/backend.js";
import { replay } from "./replay.js";
import { autocommitAfter } from "./set.js";
import { syntax } from "./syntax.js";

export const dialect: Dialect = {
  ...syntax,
  transactionalDdl: false,
  replay,
  autocommitAfter,
  quoteName: (name) => `\`${name.replaceAll("`", "``")}\``,
  // Hexadecimal reads the same in every sql_mode and character set.
  quoteText: (text) => (/^[\w .:-]+$/.test(text) ? `'${text}'` : `_utf8mb4 X'${Buffer.from(text).toString("hex")}'`),
  placeholder: () => "?",
  hasGrants: true,
  hasReplace: true,
  identity: "SELECT SUBSTRING_INDEX(USER(), '@', 1) AS login, DATABASE() AS db, DATABASE() AS home",
  now: "UNIX_TIMESTAMP()",
  timestampText: (column) => `CAST(${column} AS CHAR)`,
  // As with yoyo, a UTC time is stored as if it were in the session's zone. In the hour that daylight saving skips there,
  // the column would refuse it, so it becomes the end of that hour.
  timestampValue: (literal) => `CONVERT_TZ(${literal}, @@time_zone, @@time_zone)`,
  // The server's defaults may be an engine without transactions, or a character set without room for an id.
  tableOptions: "ENGINE = InnoDB DEFAULT CHARACTER SET utf8mb4",
};

/** Returns the dialect of a session with this sql_mode. */
export function dialectFor(sqlMode: string): Dialect {
  const modes = sqlMode.split(",");
  return {
    ...dialect,
    backslashEscapes: !modes.includes("NO_BACKSLASH_ESCAPES"),
    quotes: modes.includes("ANSI_QUOTES") ? { ...dialect.quotes, '"': '"' } : dialect.quotes,
  };
}
