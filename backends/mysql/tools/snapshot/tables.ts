import type { SchemaObject } from "../../../../src/engine/schema-object.js";
import { type Nested, nestedTokens, withCommentApart } from "./shown.js";

/** What information_schema says of each column, and SHOW CREATE TABLE says only sometimes. */
type ColumnFacts = ReadonlyMap<string, string[]>;

/** The rows of these engines are in other tables, or on other servers. */
const ENGINES_WITHOUT_ROWS = /^ENGINE=(FEDERATED|CONNECT|SPIDER|SPHINX)\b/;

/** Cuts a text at its first pair of brackets: the items of the list inside them, and the text after them. */
export function bracketedList(text: string): { items: string[]; after: string } {
  const tokens = nestedTokens(text);
  const opening = tokens.findIndex((token) => token.text === "(");
  const closing = tokens.findIndex((token) => token.text === ")" && token.depth === 0);
  const items: string[] = [];
  let first = opening + 1;
  for (let at = first; at <= closing; at++) {
    const token = tokens[at];
    if (!token || (at < closing && (token.text !== "," || token.depth > 1))) continue;
    items.push(text.slice(tokens[first - 1]?.end, token.start).trim());
    first = at + 1;
  }
  return { items, after: text.slice(tokens[closing]?.end) };
}

/** Cuts what SHOW CREATE TABLE gives into the table, its columns, its indexes and its constraints. */
export function partsOfTable(table: string, statement: string, facts: ColumnFacts): SchemaObject[] {
  const { items, after } = bracketedList(statement);
  // The counter is the next value of a column, and no part of the structure.
  const settings = after.replace(/^([^']*?) AUTO_INCREMENT=\d+/, "$1").trim();
  const rowsElsewhere = ENGINES_WITHOUT_ROWS.test(settings) || undefined;
  return [
    ...withCommentApart({ kind: "tables", table, name: table, rowsElsewhere }, settings),
    ...items.flatMap((text) => element(table, text, facts)),
  ];
}

function element(table: string, text: string, facts: ColumnFacts): SchemaObject[] {
  const tokens = nestedTokens(text);
  const [first, , third] = tokens;
  const bracket = tokens.findIndex((token) => token.text === "(");
  const nameToken = tokens.slice(0, bracket === -1 ? undefined : bracket).find(({ type }) => type === "name");
  const own = nameToken?.text.slice(1, -1).replaceAll("``", "`") ?? "";
  const [before, after] = [text.slice(0, nameToken?.start ?? 0), text.slice(nameToken?.end ?? 0).trimStart()];
  const part = (kind: SchemaObject["kind"], name: string, definition: string): SchemaObject[] =>
    withCommentApart({ kind, table, name: `${table}.${name}` }, definition);
  if (first?.type === "name") return column(table, own, after, facts.get(own) ?? []);
  if (first?.text === "PRIMARY") return part("constraints", "PRIMARY", text);
  if (first?.text === "CONSTRAINT")
    return part("constraints", `${own} ${third?.text === "FOREIGN" ? "FOREIGN KEY" : "CHECK"}`, after);
  if (before.endsWith("KEY ")) return part(first?.text === "UNIQUE" ? "constraints" : "indexes", own, before + after);
  // Whatever else a table can have, such as a period, is compared by its text.
  return part("constraints", text, "");
}

function column(table: string, name: string, text: string, facts: string[]): SchemaObject[] {
  const tokens = nestedTokens(text).filter(({ depth }) => depth === 0);
  const subject = { table, column: name, name: `${table}.${name}` };
  // MariaDB writes a column's own CHECK last.
  const check = tokens.find((token) => token.text === "CHECK");
  const definition = [withoutCollation(text.slice(0, check?.start).trimEnd(), tokens), ...facts].join(" ");
  const checks: SchemaObject[] = check
    ? [{ ...subject, kind: "constraints", name: `${subject.name} CHECK`, definition: text.slice(check.start) }]
    : [];
  return [...withCommentApart({ ...subject, kind: "columns" }, definition), ...checks];
}

/** Whether the server writes a column's collation depends on the table's, and on MySQL also on how it was declared. */
function withoutCollation(text: string, tokens: readonly Nested[]): string {
  const start = tokens.find((token) => token.text === "CHARACTER" || token.text === "COLLATE")?.start;
  if (start === undefined) return text;
  return text.slice(0, start - 1) + text.slice(start - 1).replace(/^( CHARACTER SET \w+)?( COLLATE \w+)?/, "");
}
