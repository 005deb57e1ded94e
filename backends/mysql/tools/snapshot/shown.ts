import { isUtf8 } from "node:buffer";
import type { Backend } from "../../../../src/engine/backend.js";
import type { SchemaObject } from "../../../../src/engine/schema-object.js";
import { DatabaseError, messageOf } from "../../../../src/errors.js";
import type { Row } from "../../../../src/migration.js";
import { type Token, tokensOf } from "../../../../src/text/sql/tokens.js";
import { MysqlBackend } from "../../backend.js";
import { dialect } from "../../dialect.js";

/** An object without its definition. */
export type ObjectIdentity = Omit<SchemaObject, "definition">;

/** The result of SHOW CREATE, which is also what the engine's dump program writes. */
export interface Shown {
  statement: string;
  row: Row;
}

/** A token, with the number of brackets around it. A bracket is outside its own pair. */
export interface Nested extends Token {
  depth: number;
  end: number;
}

/**
 * Resolves to the objects that `read` finds in the definition of `subject` or, if the server withholds that, an unread
 * object. `known` is the row of SHOW CREATE, if the caller has it already.
 */
export async function fromShown(
  backend: Backend,
  [type, name]: [type: string, name: string],
  subject: ObjectIdentity,
  read: (shown: Shown) => SchemaObject[],
  known?: Row,
): Promise<SchemaObject[]> {
  const unread = (reason: string): SchemaObject[] => [{ ...subject, definition: "", unread: reason }];
  const query = `SHOW CREATE ${type} ${dialect.quoteName(name)}`;
  let row: Row;
  try {
    row = known ?? (await backend.query(query)).rows[0] ?? {};
  } catch (error) {
    if (!(error instanceof DatabaseError) || error.reason) throw error;
    return unread(`The server does not show its definition: ${messageOf(error)}`);
  }
  const column = Object.keys(row).find((it) => /^Create |Statement$/.test(it)) ?? "";
  if (!row[column])
    return unread("The server shows its body only to its definer, and to users who may read the mysql database.");
  const statement = String(row[column]);
  return read({ statement: statement.includes("\ufffd") ? await withBytes(backend, query, column) : statement, row });
}

const TABLES_PER_MESSAGE = 200;

/**
 * Reads the rows of SHOW CREATE TABLE in a few round trips, on a connection of our own. If the server refuses a table,
 * the result lacks all the tables of that message.
 */
export async function showTables(backend: Backend, names: readonly string[]): Promise<Map<string, Row | undefined>> {
  const shown = new Map<string, Row | undefined>();
  if (!(backend instanceof MysqlBackend)) return shown;
  for (let from = 0; from < names.length; from += TABLES_PER_MESSAGE) {
    const some = names.slice(from, from + TABLES_PER_MESSAGE);
    const results = await backend.parts.connection
      .selectEach(some.map((name) => `SHOW CREATE TABLE ${dialect.quoteName(name)}`))
      .catch((error: unknown) => (error instanceof DatabaseError && !error.reason ? [] : Promise.reject(error)));
    for (const [index, name] of some.entries()) shown.set(name, results[index]?.[0]);
  }
  return shown;
}

/** MariaDB writes a binary default as it is. This reads the definition again, and spells out the bytes that are no text. */
async function withBytes(backend: Backend, query: string, column: string): Promise<string> {
  await backend.query("SET SESSION character_set_results = binary");
  const { rows } = await backend.query(query);
  await backend.query("SET SESSION character_set_results = utf8mb4");
  return Buffer.from(rows[0]?.[column] as Buffer)
    .toString("latin1")
    .replace(/[\x80-\xff]+/g, (run) => {
      const bytes = Buffer.from(run, "latin1");
      return isUtf8(bytes) ? bytes.toString() : bytes.toString("hex").replace(/../g, "\\x$&");
    });
}

export function nestedTokens(sql: string, sqlMode = ""): Nested[] {
  const syntax = { ...dialect, backslashEscapes: !sqlMode.includes("NO_BACKSLASH_ESCAPES") };
  let depth = 0;
  return Array.from(tokensOf(sql, syntax), ({ type, text, start }) => {
    if (text === ")") depth--;
    return { type, text, start, end: start + text.length, depth: text === "(" ? depth++ : depth };
  });
}

/** Takes out the first `COMMENT 'text'` or `COMMENT='text'` outside brackets, and gives it as an object of its own. */
export function withCommentApart(subject: ObjectIdentity, sql: string): SchemaObject[] {
  const tokens = sql.includes("COMMENT") ? nestedTokens(sql).filter(({ depth, text }) => !depth && text !== "=") : [];
  const at = tokens.findIndex(({ text }, index) => text === "COMMENT" && tokens[index + 1]?.type === "string");
  const [keyword, value] = [tokens[at], tokens[at + 1]];
  if (!keyword || !value) return [{ ...subject, definition: sql }];
  const escapes: Record<string, string> = { "''": "'", "\\n": "\n", "\\r": "\r", "\\0": "\0" };
  const comment = value.text.slice(1, -1).replace(/''|\\./gs, (escaped) => escapes[escaped] ?? escaped.slice(1));
  const { table, column } = subject;
  return [
    { ...subject, definition: sql.slice(0, keyword.start).trimEnd() + sql.slice(value.end) },
    { kind: "comments", table, column, name: `${subject.kind} ${subject.name}`, definition: comment },
  ];
}
