import type { Row } from "../../../../src/migration.js";
import { NAME, toBytes, unquoted } from "../bytes.js";
import { STRING } from "../exact-columns.js";
import { nestedTokens } from "../snapshot/shown.js";
import { bracketedList } from "../snapshot/tables.js";
import type { Clause, Column, ForeignKey, Index, Options, Partitioning, Sequence, Table } from "./model.js";

const COLUMN = new RegExp(
  `^(${NAME}) ([\\w.]+(?:\\((?:${STRING}|[^')])*\\))?(?: unsigned)?(?: zerofill)?)( COMPRESSED(?:=\\w+)?)?` +
    "(?: CHARACTER SET \\w+)?(?: COLLATE \\w+)?(.*)$",
  "s",
);
const OPTION = new RegExp(
  `(TABLESPACE|STORAGE) (?:${NAME}|\\w+)|((?:DEFAULT |DATA |INDEX )?\\w+|${NAME})=(?:${STRING}|\\((?:${NAME}|[^\`)])*\\)|\\S+)`,
  "gs",
);
const REFERENCE = new RegExp(`^ REFERENCES (${NAME}\\.)?(${NAME})`);
const LEADING_NAME = new RegExp(`^${NAME}`);

/** Takes the marks off each versioned comment, such as the one around INVISIBLE, and keeps the SQL inside. */
function withoutVersionMarks(statement: string): string {
  const tokens = nestedTokens(statement);
  const pieces = tokens.map(({ text, start }, at) => {
    const gap = statement.slice(tokens[at - 1]?.end ?? 0, start);
    if (!gap.includes("*")) return gap + text;
    return (/^[,)]$/.test(text) ? "" : gap.includes("\n") ? "\n" : " ") + text;
  });
  return pieces.join("");
}

/** Gives the words of `sql` that stand outside brackets, strings and names, with a space around each. */
function keywordsOf(sql: string): string {
  const words = nestedTokens(sql).filter(({ type, depth }) => type === "word" && depth === 0);
  return ` ${words.map(({ text }) => text).join(" ")} `;
}

/** MariaDB writes the default of a binary column as a string, which a text file could not hold. */
function withHexDefault(attributes: string): string {
  const tokens = nestedTokens(attributes);
  const value = tokens.find(({ type }, at) => type === "string" && tokens[at - 1]?.text === "DEFAULT");
  if (!value || !/[^ -~]|\\/.test(value.text)) return attributes;
  const escapes: Record<string, string> = { "''": "'", "\\n": "\n", "\\r": "\r", "\\0": "\0" };
  const bytes = toBytes(value.text.slice(1, -1)).replace(/''|\\x(..)|\\./gs, (escaped, hex?: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (escapes[escaped] ?? escaped.slice(1)),
  );
  const literal = `0x${Buffer.from(bytes, "latin1").toString("hex")}`;
  return attributes.slice(0, value.start) + literal + attributes.slice(value.end);
}

function parseColumn(line: string, facts: readonly Row[]): Column {
  const [, quoted = "", type = "", compressed = "", rest = ""] = COLUMN.exec(line) ?? [];
  const name = unquoted(quoted);
  const { collation_name, srid } = facts.find(({ col }) => col === name) ?? {};
  const keywords = keywordsOf(rest);
  const autoIncrement = keywords.includes(" AUTO_INCREMENT ");
  const kinds = ["VIRTUAL", "STORED", "ROW START", "ROW END"] as const;
  return {
    name,
    type,
    storage: srid ? `REF_SYSTEM_ID=${srid}` : compressed.trim(),
    collation: collation_name ? String(collation_name) : undefined,
    attributes: (/^(var)?binary/.test(type) ? withHexDefault(rest) : rest).trim(),
    nullable: !keywords.includes(" NOT NULL "),
    hasDefault: autoIncrement || / DEFAULT (?!NULL )/.test(keywords),
    autoIncrement,
    generated: kinds.find((kind) => keywords.includes(` AS ${kind} `)),
  };
}

function columnsIn(items: readonly string[]): string[] {
  return items.map((item) => (item.startsWith("`") ? unquoted(LEADING_NAME.exec(item)?.[0] ?? "") : item));
}

/** Reads the name of a clause. A clause without a quoted name is named by the word at `position`. */
function parseClause(sql: string, position: number): Clause {
  const tokens = nestedTokens(sql);
  const name = tokens.find(({ type, text }) => type === "name" || text === "(");
  return { name: name?.type === "name" ? unquoted(name.text) : (tokens[position]?.text ?? ""), sql };
}

/** The server itself ends each unique key of a system-versioned table with the column `rowEnd`. */
function parseIndex(line: string, rowEnd: string | undefined): Index {
  const { items, after } = bracketedList(line);
  const columns = columnsIn(items);
  if (!/^(PRIMARY|UNIQUE)/.test(line) || columns.length < 2 || columns.at(-1) !== rowEnd)
    return { ...parseClause(line, 0), columns };
  const sql = `${line.slice(0, -`,${items.at(-1)})${after}`.length)})${after}`;
  return { ...parseClause(sql, 0), columns: columns.slice(0, -1) };
}

function parseForeignKey(sql: string): ForeignKey {
  const { items, after } = bracketedList(sql);
  const [, database, parent = ""] = REFERENCE.exec(after) ?? [];
  return {
    ...parseClause(sql, 1),
    columns: columnsIn(items),
    parent: database ? undefined : unquoted(parent),
    parentColumns: columnsIn(bracketedList(after).items),
  };
}

/** The counter of AUTO_INCREMENT is the next value of a column, and no part of the structure. */
function parseOptions(text: string): Options {
  const options = new Map(
    [...text.matchAll(OPTION)].map(([sql, one, other = ""]) => [(one ?? other).toUpperCase(), sql]),
  );
  options.delete("AUTO_INCREMENT");
  return options;
}

/** Every partition has its table's engine, so the engine is left out of each. */
function parsePartitioning(shown: string): Partitioning {
  const text = shown.replace(new RegExp(`(${STRING}|${NAME})| ENGINE = \\w+`, "gs"), "$1");
  const tokens = nestedTokens(text);
  const list = tokens.find((token, at) => token.text === "(" && tokens[at + 1]?.text === "PARTITION")?.start;
  const items = list === undefined ? [] : bracketedList(text.slice(list)).items;
  const oneLine = (sql: string): string => sql.trim().replace(/\s*\n\s*/g, " ");
  return { scheme: oneLine(text.slice(0, list)), partitions: items.map((sql) => parseClause(oneLine(sql), 1)) };
}

/** Reads what SHOW CREATE TABLE gives. `facts` are the table's rows from `columnsOf`. */
export function parseTable(
  name: string,
  statement: string,
  collation: string | undefined,
  facts: readonly Row[],
): Table {
  const { items, after } = bracketedList(withoutVersionMarks(statement));
  const columns = items.filter((it) => it.startsWith("`")).map((line) => parseColumn(line, facts));
  const rowEnd = columns.find(({ generated }) => generated === "ROW END")?.name;
  const constraints = items.filter((it) => it.startsWith("CONSTRAINT "));
  const isForeignKey = (line: string): boolean => keywordsOf(line).startsWith(" CONSTRAINT FOREIGN ");
  const partitioned = nestedTokens(after).find(({ text }) => text === "PARTITION")?.start;
  return {
    name,
    columns,
    indexes: items.filter((it) => !/^(`|CONSTRAINT |PERIOD )/.test(it)).map((line) => parseIndex(line, rowEnd)),
    periods: items.filter((it) => it.startsWith("PERIOD ")).map((line) => parseClause(line, 2)),
    foreignKeys: constraints.filter(isForeignKey).map(parseForeignKey),
    checks: constraints.filter((it) => !isForeignKey(it)).map((line) => parseClause(line, 1)),
    collation,
    options: parseOptions(after.slice(0, partitioned)),
    versioned: keywordsOf(after).includes(" WITH SYSTEM VERSIONING "),
    partitioning: partitioned === undefined ? undefined : parsePartitioning(after.slice(partitioned)),
  };
}

/** Reads what SHOW CREATE SEQUENCE gives. */
export function parseSequence(name: string, statement: string): Sequence {
  const tokens = nestedTokens(statement);
  const options = tokens.find(({ text }) => text === "ENGINE")?.start ?? statement.length;
  const parameters = statement.slice(tokens[2]?.end, options).trim();
  return { name, parameters, options: parseOptions(statement.slice(options)) };
}
