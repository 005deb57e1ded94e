import type { Dialect } from "../../src/backend.js";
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
  now: "UNIX_TIMESTAMP()",
  timestampText: (column) => `CAST(${column} AS CHAR)`,
  // The server's defaults may be an engine without transactions, or a character set without room for an id.
  tableOptions: "ENGINE = InnoDB DEFAULT CHARACTER SET utf8mb4",
};
