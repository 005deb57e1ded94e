import type { Backend } from "../../../src/engine/backend.js";
import { DatabaseError, messageOf } from "../../../src/errors.js";
import type { Row } from "../../../src/migration.js";
import { dialect } from "../dialect.js";
import { NAME, unquoted } from "./bytes.js";
import { nestedTokens } from "./snapshot/shown.js";

const { quoteName } = dialect;

/**
 * A column that SHOW CREATE TABLE may misstate. In the list of an ENUM or a SET, and on MariaDB in a default, the server
 * writes a question mark for each 4-byte character. It also rounds the default of a FLOAT to 6 digits.
 */
export interface ExactColumn {
  table: string;
  column: string;
  /** The members of an ENUM or a SET, as SQL. */
  members?: string;
  /** The column's default, as SQL. */
  byDefault?: string;
  /** The server's error, if the true members or default could not be read. */
  failure?: string;
}

export const STRING = String.raw`'(?:[^'\\]|''|\\.)*'`;
const MEMBERS = new RegExp(`^((?:enum|set)\\()${STRING}(?:,${STRING})*`);
const DEFAULT = new RegExp(`^(DEFAULT )(?:${STRING}|[-+.\\de]+)`);
const COLUMN_LINE = new RegExp(`(?<=^|\\n)( {2}(${NAME}) )([^\\n]*)`, "g");
const ESCAPES: Record<string, string> = { "'": "''", "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\0": "\\0" };

/** Quotes text that was selected by `asHex`, in the way that SHOW CREATE TABLE quotes it. */
function literal(hex: unknown): string {
  const text = Buffer.from(String(hex), "hex").toString();
  return `'${text.replace(/['\\\n\r\0]/g, (character) => ESCAPES[character] ?? character)}'`;
}

function asHex(expression: string): string {
  return `HEX(CONVERT(${expression} USING utf8mb4))`;
}

/** Gives the number that stands for each member of an ENUM or a SET, as SQL. */
function memberNumbers(type: string): string[] {
  const members = type.match(new RegExp(STRING, "gs")) ?? [];
  return members.map((_, at) => (type.startsWith("set") ? `1 << ${at}` : String(at + 1)));
}

/** A variable of the column's type turns the number of a member into its text. */
async function membersByVariables(backend: Backend, { table, column }: ExactColumn, type: string): Promise<string> {
  const numbers = memberNumbers(type);
  const variables = numbers.map(
    (number, at) => `DECLARE m${at} TYPE OF ${quoteName(table)}.${quoteName(column)} DEFAULT ${number};`,
  );
  const texts = numbers.map((_, at) => `${asHex(`m${at}`)} AS h${at}`);
  const { rows } = await backend.query(`BEGIN NOT ATOMIC ${variables.join(" ")} SELECT ${texts.join(", ")}; END`);
  return numbers.map((_, at) => literal(rows[0]?.[`h${at}`])).join(",");
}

/** MySQL has no variables of a column's type, so a temporary table takes their place. */
async function membersByTable(backend: Backend, { table, column }: ExactColumn, type: string): Promise<string> {
  const source = `SELECT ${quoteName(column)} AS c FROM ${quoteName(table)} LIMIT 0`;
  await backend.query(`CREATE TEMPORARY TABLE _migrate_members ${source}`);
  try {
    await backend.query(`INSERT INTO _migrate_members (c) VALUES (${memberNumbers(type).join("), (")})`);
    const { rows } = await backend.query(`SELECT ${asHex("c")} AS h FROM _migrate_members ORDER BY c`);
    return rows.map(({ h }) => literal(h)).join(",");
  } finally {
    await backend.query("DROP TEMPORARY TABLE _migrate_members");
  }
}

/** DEFAULT() needs a row. This derived table has one even if the table is empty, and its column inherits the default. */
async function defaultOf(
  backend: Backend,
  { table, column }: ExactColumn,
  read: (expression: string) => string,
): Promise<unknown> {
  const { rows } = await backend.query(
    `SELECT ${read("DEFAULT(d.c)")} AS value
     FROM (SELECT t.${quoteName(column)} AS c FROM (SELECT 1) one LEFT JOIN ${quoteName(table)} t ON FALSE LIMIT 1) d`,
  );
  return rows[0]?.value;
}

async function exactColumn(backend: Backend, row: Row, isMariaDb: boolean): Promise<ExactColumn> {
  const found: ExactColumn = { table: String(row.tbl), column: String(row.col) };
  const [type, shown] = [String(row.type), String(row.shown)];
  const membersOf = isMariaDb ? membersByVariables : membersByTable;
  try {
    if (/^(enum|set)\(.*\?/s.test(type)) found.members = await membersOf(backend, found, type);
    if (isMariaDb && shown.includes("?") && new RegExp(`^${STRING}$`, "s").test(shown))
      found.byDefault = literal(await defaultOf(backend, found, asHex));
    if (type.startsWith("float") && Number(shown)) {
      const value = Number(await defaultOf(backend, found, (expression) => `${expression} + 0e0`));
      const spellings = [shown, ...[7, 8, 9].map((digits) => String(Number(value.toPrecision(digits))))];
      found.byDefault = spellings.find((it) => Math.fround(Number(it)) === value) ?? shown;
    }
  } catch (error) {
    if (!(error instanceof DatabaseError) || error.reason) throw error;
    found.failure = messageOf(error);
  }
  return found;
}

/** Asks the server for the true members and default of each column that SHOW CREATE TABLE may misstate. */
export async function exactColumns(backend: Backend, isMariaDb: boolean): Promise<ExactColumn[]> {
  const { rows } = await backend.query(
    `SELECT table_name AS tbl, column_name AS col, column_type AS type, column_default AS shown
     FROM information_schema.columns WHERE table_schema = DATABASE() AND (
       data_type = 'float' AND column_type NOT LIKE '%,%' AND column_default NOT IN ('NULL', '0')
       OR data_type IN ('char', 'varchar', 'enum', 'set') AND character_set_name REGEXP '^utf(8mb4|16|32)'
         AND CAST(CONCAT_WS('', column_type, column_default) AS BINARY) LIKE '%?%')`,
  );
  if (rows.length === 0) return [];
  const views = await backend.query(
    "SELECT table_name AS name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type = 'VIEW'",
  );
  const found: ExactColumn[] = [];
  for (const row of rows)
    if (!views.rows.some(({ name }) => name === row.tbl)) found.push(await exactColumn(backend, row, isMariaDb));
  return found;
}

/**
 * Puts the true members and defaults of `columns` into lines of their table's SHOW CREATE TABLE. `encode` brings text to
 * the form that the lines are in.
 */
export function withExactColumns(
  lines: string,
  columns: readonly ExactColumn[],
  encode = (text: string): string => text,
): string {
  return lines.replace(COLUMN_LINE, (line, head: string, name: string, shown: string) => {
    const { members, byDefault } = columns.find(({ column }) => encode(column) === unquoted(name)) ?? {};
    if (!members && !byDefault) return line;
    const typed = members ? shown.replace(MEMBERS, (_, lead: string) => lead + encode(members)) : shown;
    const at = nestedTokens(typed).find(({ text, depth }) => text === "DEFAULT" && depth === 0)?.start;
    if (!byDefault || at === undefined) return head + typed;
    return head + typed.slice(0, at) + typed.slice(at).replace(DEFAULT, (_, lead: string) => lead + encode(byDefault));
  });
}
