import { createReadStream } from "node:fs";
import { RESTORE_MARKER } from "../../../src/engine/restore-marker.js";
import { endsOf, mendLines, unfit } from "../../dump-file.js";
import { type Bytes, fromBytes, NAME, toBytes, unquoted } from "./bytes.js";
import { requalified, withLocalTrigger } from "./qualifiers.js";

export interface Destination {
  /** The database that is restored. */
  database: string;
  /** The database that the dump is loaded into, which may be a side database. */
  loadedInto: string;
  foldsCase: boolean;
  keepDefiners: boolean;
  /**
   * Called with the name of each event that the dump has enabled. If this callback is given, every event is loaded
   * disabled.
   */
  onEnabledEvent?(name: string): void;
}

const SOURCE = /^-- Host: .* Database: (.*?)\r?$/m;
const STRUCTURE = /^(CREATE TABLE |\/\*!50001 CREATE ALGORITHM)/;
const CODE = /^(\/\*!\d+ )?CREATE\b/;
const SQL_MODE = /^\/\*!\d+ SET sql_mode += '(.*)'/;
/** The lock fails on a table that uses a sequence, and tables that were loaded unlogged would break the replicas. */
const LEFT_OUT = new RegExp(`^(LOCK TABLES ${NAME} WRITE|SET @@SESSION.SQL_LOG_BIN ?= ?0);\\r?$`);
/** A table may hold rows from a session that allowed 31 February, or that had MariaDB's CHECK constraints turned off. */
const LOADING_MODE = /^(\/\*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO)' \*\/;/;
const FOR_ANY_ROW = "$1,ALLOW_INVALID_DATES' */ /*M!100201 , check_constraint_checks = 0 */;";
const OWN_COLLATION = new RegExp(`^ALTER DATABASE ${NAME}(?= CHARACTER SET )`);
const SWITCH = /^(USE\s+(`|[^\s;]+\s*(;|$))|(\/\*!\d+ )?(CREATE|DROP) DATABASE\b)/i;
const DEFINER = new RegExp(
  `^(CREATE |/\\*!\\d+ CREATE(?: ALGORITHM=\\w+ )?\\*/\\s+/\\*!\\d+ )DEFINER=(?:${NAME}|"(?:[^"]|"")+")(?:@(?:${NAME}|"[^"]*"))?`,
);
const EVENT_STATUS = new RegExp(
  `^(.*? EVENT (${NAME}|"(?:[^"]|"")+") ON SCHEDULE .*? ON COMPLETION (?:NOT )?PRESERVE )(ENABLE|DISABLE)`,
  "s",
);

/** Returns the definition of an event, changed so that the event is enabled or disabled. */
export function withEventStatus(definition: Bytes, status: "ENABLE" | "DISABLE"): Bytes {
  return definition.replace(EVENT_STATUS, `$1${status}`);
}

/**
 * Yields the dump, changed so that nothing in it leads back to the database that it was taken from. Rows pass through
 * untouched, and every line keeps its number, so that the shell's errors point into the file.
 */
export function relocated(file: string, destination: Destination): AsyncGenerator<Buffer> {
  const { foldsCase, keepDefiners, onEnabledEvent } = destination;
  const [database, loadedInto] = [toBytes(destination.database), toBytes(destination.loadedInto)];
  const source = SOURCE.exec(endsOf(file).head)?.[1] ?? database;
  const isSource = (name: Bytes): boolean =>
    foldsCase ? name.toLowerCase() === source.toLowerCase() : name === source;
  let delimiter = ";";
  let sqlMode = "";
  /** The lines so far of a statement that has to be seen whole. */
  let held: Bytes[] = [];

  /** The server resolves the names in a table or a view at once, so they must lead to the database that is loaded. */
  function structure(statement: Bytes): Bytes {
    if (statement.startsWith(`CREATE TABLE \`${RESTORE_MARKER}\``))
      throw unfit(file, "was taken in the middle of a restore, so it is incomplete.");
    return requalified(statement, "", isSource, loadedInto);
  }

  /** The server resolves the names in stored code only when it runs, so they can lead to the final database. */
  function code(statement: Bytes): Bytes {
    const local = withLocalTrigger(statement, sqlMode);
    const moved = isSource(database) ? local : requalified(local, sqlMode, isSource, database);
    const [, , event, status] = (onEnabledEvent && statement.startsWith("/*!50106") && EVENT_STATUS.exec(moved)) || [];
    if (event === undefined || status !== "ENABLE") return moved;
    onEnabledEvent?.(fromBytes(unquoted(event)));
    return withEventStatus(moved, "DISABLE");
  }

  function mendLine(line: Bytes): Bytes {
    if (held.length > 0 || (delimiter === ";" ? STRUCTURE : CODE).test(line)) {
      held.push(line);
      if (!line.trimEnd().endsWith(delimiter)) return "";
      const statement = (delimiter === ";" ? structure : code)(held.join(""));
      held = [];
      return keepDefiners ? statement : statement.replace(DEFINER, "$1");
    }
    if (line.startsWith("(") || line.startsWith("INSERT ")) return line;
    delimiter = /^DELIMITER (\S+)/.exec(line)?.[1] ?? delimiter;
    sqlMode = SQL_MODE.exec(line)?.[1] ?? sqlMode;
    if (delimiter === ";" && SWITCH.test(line))
      throw unfit(
        file,
        "has a command that selects a database, so it would not be restored into the database that you named.",
      );
    if (LEFT_OUT.test(line.trimEnd())) return "\n";
    return line.replace(OWN_COLLATION, "ALTER DATABASE").replace(LOADING_MODE, FOR_ANY_ROW);
  }

  return mendLines(createReadStream(file), (lines, isLast) => {
    const mended = lines.replace(/[^\n]+\n?|\n/g, mendLine);
    if (isLast && held.length > 0) throw unfit(file, "ends in the middle of a statement.");
    return mended;
  });
}
