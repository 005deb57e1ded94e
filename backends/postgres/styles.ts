import type { QueryOptions } from "../../src/engine/backend.js";
import type { Connection, Rows } from "./connection.js";
import { assignments, currentValues, type Values } from "./session.js";
import { DATES, FIRST_USER_TYPE } from "./types.js";

/** A setting that decides how the server prints the values of some types. */
interface Style {
  setting: string;
  /** Matches the values of the setting under which the printed text can be read back without loss. */
  isExact: RegExp;
  /** One such value. It changes nothing about how the server reads a literal. */
  exact: string;
  /** The ids of the built-in types that it affects. */
  types: readonly number[];
}

const DATE_ARRAYS = [1182, 1115, 1185];
const DATE_RANGES = [3908, 3909, 3910, 3911, 3912, 3913, 4533, 4534, 4535, 6152, 6153, 6155];
const FLOATS = [700, 701, 1021, 1022];
const GEOMETRY = [600, 601, 602, 603, 604, 628, 629, 718, 719, 1017, 1018, 1019, 1020, 1027];
/** `to_json` prints floats as the session does. */
const JSON_TYPES = [114, 199, 3802, 3807];
const RECORDS = [2249, 2287];

const STYLES: Style[] = [
  // "ISO" alone keeps the session's order of day and month for input.
  { setting: "DateStyle", isExact: /^ISO/, exact: "ISO", types: [...DATES, ...DATE_ARRAYS, ...DATE_RANGES] },
  { setting: "extra_float_digits", isExact: /^[1-3]$/, exact: "3", types: [...FLOATS, ...GEOMETRY, ...JSON_TYPES] },
  { setting: "bytea_output", isExact: /^hex$/, exact: "hex", types: [17, 1001] },
];

const MAY_RETURN_ROWS = /^(\(|(SELECT|WITH|VALUES|TABLE|FETCH|EXECUTE|CALL)\b)|\bRETURNING\b/i;
const LEAVES_SETTINGS = /^(INSERT|UPDATE|DELETE|MERGE|WITH|FETCH|SAVEPOINT|RELEASE|SELECT\b.*\bFROM)\b/is;
const NAMES_A_SETTING = /\b(set_config|pg_settings)\b/i;

/**
 * Has the server print the rows that code reads in a form that loses nothing. The session's own styles are changed only
 * for a query that returns an affected type, and only while it runs, since they also decide what a cast to text gives.
 */
export class OutputStyles {
  /** The session's styles, if no statement can have changed them since they were read. */
  private known: Values | undefined;
  private unwatched = false;

  constructor(private readonly connection: Connection) {}

  /** Notes a statement. Call it for each statement that runs during a migration. */
  observe(statement: string): void {
    if (this.known && (!LEAVES_SETTINGS.test(statement) || NAMES_A_SETTING.test(statement))) this.known = undefined;
  }

  /**
   * Stops relying on the statements that were noted. Call it when code takes the driver's connection, on which it can
   * change the styles unseen.
   */
  stopWatching(): void {
    this.unwatched = true;
  }

  /** Forgets what the last migration did. Call it when a migration begins. */
  reset(): void {
    [this.known, this.unwatched] = [undefined, false];
  }

  async send(text: string, options: QueryOptions): Promise<Rows> {
    const { connection } = this;
    const inexact = MAY_RETURN_ROWS.test(text) ? await this.inexactFor(text, options) : [];
    if (inexact.length === 0) return connection.send(text, options);
    const makeExact = assignments(new Map(inexact.map(({ setting, exact }) => [setting, exact])), "transaction");
    if (await connection.inTransaction()) {
      const former = new Map(inexact.map(({ setting }) => [setting, this.known?.get(setting) ?? null]));
      await connection.send(makeExact);
      const rows = await connection.send(text, options);
      await connection.send(assignments(former, "transaction"));
      return rows;
    }
    // A procedure may commit, which it could not do inside a transaction of ours.
    if (/^CALL\b/i.test(text)) return connection.send(text, options);
    await connection.send(`BEGIN; ${makeExact}`);
    try {
      return await connection.send(text, options);
    } finally {
      // After a failure, this rolls back.
      await connection.send("COMMIT");
    }
  }

  private async inexactFor(text: string, options: QueryOptions): Promise<Style[]> {
    const settings = STYLES.map(({ setting }) => setting);
    const known = (!this.unwatched && this.known) || (await currentValues(this.connection, settings));
    this.known = known;
    const inexact = STYLES.filter(({ setting, isExact, exact }) => !isExact.test(known.get(setting) ?? exact));
    if (inexact.length === 0) return [];
    const returned = await this.connection.resultTypes(text, options);
    if (returned === "unknown") return inexact;
    const mayHoldAnything = returned.some((type) => type >= FIRST_USER_TYPE || RECORDS.includes(type));
    return inexact.filter(({ types }) => mayHoldAnything || returned.some((type) => types.includes(type)));
  }
}
