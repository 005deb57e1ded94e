import { MigrateError } from "../../src/errors.js";
import { didYouMean } from "../../src/text/phrases.js";
import { type Connection, firstColumn, readPragma } from "./connection.js";
import { dialect, isOn, type Pragma, parsePragma } from "./dialect.js";

const MAY_MEET_A_FOREIGN_KEY = /^(INSERT|REPLACE|UPDATE|DELETE|WITH|DROP\s+TABLE)\b/i;
const AUTO_VACUUM = ["none", "full", "incremental"];
/** Extensions and file systems answer these, or the list of pragmas omits them. */
const UNLISTED = /^(case_sensitive_like|(hex|text)?(re)?key|cipher\w*)$/;

const BEFORE_THE_FIRST_TABLE =
  "For a new database, put the pragma in the setting on_connect, which runs before any table is made.";

/** For each pragma that belongs to the file: what to write when it has not taken effect. */
const REMEDIES: Record<string, string> = {
  page_size: `A database that has tables, even only the history tables, changes its page size only in a VACUUM, and never in WAL mode. Begin the file with "-- transactional: false", and write VACUUM after the pragma. ${BEFORE_THE_FIRST_TABLE}`,
  auto_vacuum: `A database that has tables, even only the history tables, changes auto_vacuum only in a VACUUM. Begin the file with "-- transactional: false", and write VACUUM after the pragma. ${BEFORE_THE_FIRST_TABLE}`,
  encoding: `A database that has tables, even only the history tables, cannot change its encoding. ${BEFORE_THE_FIRST_TABLE}`,
  journal_mode: `The journal mode cannot change inside a transaction, or to a mode that the database does not support. Begin the file with "-- transactional: false".`,
};

/**
 * Warns of a migration's pragma that SQLite does not know or cannot obey. SQLite ignores such a pragma without an
 * error.
 */
export class PragmaWatch {
  /** By schema and name, the last value that the migration gave to each pragma of `REMEDIES`. */
  private readonly wanted = new Map<string, Pragma>();
  /** Set while the migration believes that it has turned foreign keys on. */
  private keysIgnored = false;

  constructor(
    private readonly connection: Connection,
    private readonly warn: (message: string) => void,
  ) {}

  /** Checks one of a migration's statements. Call it before the statement runs. */
  observe(statement: string): void {
    if (this.keysIgnored && MAY_MEET_A_FOREIGN_KEY.test(statement)) {
      this.warn(
        "PRAGMA foreign_keys = ON does nothing inside a transaction, so the statements after it run without foreign keys " +
          'and their cascades. Begin the file with "-- foreign-keys: on", or export foreignKeys = true from code.',
      );
    }
    const pragma = parsePragma(statement);
    if (!pragma) return;
    const { schema, name, value } = pragma;
    const known = firstColumn(this.connection, "PRAGMA pragma_list");
    if (!known.includes(name) && !UNLISTED.test(name))
      this.warn(`SQLite has no pragma named ${name}, and ignores it.${didYouMean(name, known)}`);
    if (value === undefined) return;
    if (name === "foreign_keys") this.observeForeignKeys(isOn(value));
    else if (Object.hasOwn(REMEDIES, name)) this.wanted.set(`${schema}.${name}`, pragma);
  }

  /** Warns of the pragmas that had no effect. Call it when a migration has ended, since a later VACUUM can give them effect. */
  report(): void {
    const attached =
      this.wanted.size > 0 ? firstColumn(this.connection, "SELECT lower(name) FROM pragma_database_list") : [];
    for (const { schema, name, value = "" } of this.wanted.values()) {
      if (!attached.includes(schema)) continue;
      const actual = readPragma(this.connection, `${dialect.quoteName(schema)}.${name}`);
      if (!spelt(name, actual).startsWith(spelt(name, value)))
        this.warn(`PRAGMA ${name} = ${value} has had no effect: the value is still ${actual}. ${REMEDIES[name]}`);
    }
    this.forget();
  }

  /** Drops what was observed. Call it when a migration is rolled back. */
  forget(): void {
    this.wanted.clear();
    this.keysIgnored = false;
  }

  private observeForeignKeys(on: boolean): void {
    const ignored = this.connection.inTransaction() && on !== isOn(readPragma(this.connection, "foreign_keys"));
    this.keysIgnored = ignored && on;
    if (!ignored || on) return;
    const problem = "Inside a transaction this pragma does nothing, so foreign keys would stay on and cascade.";
    throw new MigrateError(
      "BAD_MIGRATION",
      `${problem} To turn foreign keys off, begin the file with "-- foreign-keys: off". To keep them on, remove the pragma.`,
    );
  }
}

/** One spelling of a value. That of UTF-16 is the start of those of UTF-16le and UTF-16be. */
function spelt(name: string, value: string): string {
  const word = (name === "auto_vacuum" ? AUTO_VACUUM[Number(value)] : undefined) ?? value;
  return name === "encoding" ? word.toLowerCase().replace("-", "") : `${word.toLowerCase()};`;
}
