import type { Token } from "../../../src/text/sql/tokens.js";
import { dialect } from "../dialect.js";
import { folded, keyword, spell, tokensIn, unquoted } from "./spelling.js";

/** The facts about a table that only its CREATE TABLE statement has, and no pragma. */
export interface Clauses {
  checks: { name: string | undefined; expression: string }[];
  /** The clauses of each column, in the order of the columns. */
  columns: ColumnClauses[];
  /** The conflict clauses of the primary key and the unique ones. The columns are folded and joined by commas. */
  conflicts: { key: "primary" | "unique"; columns: string; clause: string }[];
  autoincrement: boolean;
  /** Whether each foreign key is checked only at the commit, in the order of the text. */
  deferred: boolean[];
}

interface ColumnClauses {
  default?: string;
  collation?: string;
  generated?: string;
  /** The ON CONFLICT clause of the NOT NULL constraint. */
  conflict?: string;
}

/** A token or, for an opening bracket, all up to its partner. */
interface Item extends Token {
  inner?: Token[];
}

const TABLE_CONSTRAINT = /^(constraint|primary|unique|check|foreign)$/;
const VALUE_KEYWORD = /^(null|true|false|current_(date|time|timestamp)|\d.*|x'.*)$/;

/** Reads the clauses of a CREATE TABLE statement. `names` are the names of the table's columns, folded. */
export function clausesOf(createTable: string, names: ReadonlySet<string>): Clauses {
  const clauses: Clauses = { checks: [], columns: [], conflicts: [], autoincrement: false, deferred: [] };
  const body = grouped(tokensIn(createTable)).find(({ inner }) => inner)?.inner ?? [];
  clauses.autoincrement = body.some((token) => keyword(token) === "autoincrement");
  for (const items of listOf(body)) readElement(items, clauses, names);
  return clauses;
}

/** Reads a column or, since the commas between them are optional, any number of table constraints. */
function readElement(items: readonly Item[], clauses: Clauses, names: ReadonlySet<string>): void {
  const [first] = items;
  const isColumn = !TABLE_CONSTRAINT.test(keyword(first));
  const column: ColumnClauses = {};
  if (isColumn) clauses.columns.push(column);
  let constraint: { word: string; columns: string } | undefined;
  let constraintName: string | undefined;
  for (let at = isColumn ? 1 : 0; at < items.length; at++) {
    const [previous, word, next] = [keyword(items[at - 1]), keyword(items[at]), items[at + 1]];
    if (!next && word !== "deferred") break;
    if (word === "constraint" && next) constraintName = unquoted(next);
    else if (word === "check") {
      constraint = undefined;
      clauses.checks.push({ name: constraintName, expression: spell(next?.inner ?? [], names) });
    } else if (word === "primary" || word === "unique" || word === "null") {
      const list = isColumn ? [[first]] : listOf(items.slice(at).find(({ inner }) => inner)?.inner ?? []);
      constraint = { word, columns: list.map(([name]) => name && folded(unquoted(name))).join() };
    } else if (word === "conflict" && previous === "on" && keyword(next) !== "abort") {
      const clause = `on conflict ${keyword(next)}`;
      const key = constraint?.word;
      if (key === "null") column.conflict = clause;
      else if (key === "primary" || key === "unique")
        clauses.conflicts.push({ key, columns: constraint?.columns ?? "", clause });
    } else if (word === "references") clauses.deferred.push(false);
    else if (word === "deferred" && previous === "initially" && keyword(items[at - 3]) !== "not")
      clauses.deferred.splice(-1, 1, ...clauses.deferred.slice(-1).fill(true));
    else if (word === "collate" && next) column.collation = folded(unquoted(next));
    else if (word === "as") column.generated = spell(next?.inner ?? [], names);
    else if (word === "default" && previous !== "set" && next) column.default = wordAsString(next);
  }
}

/** After DEFAULT, a name is a string, with quotes or without. Any other default is left to the pragma. */
function wordAsString(value: Item): string | undefined {
  const isString = value.type === "name" || (value.type === "word" && !VALUE_KEYWORD.test(keyword(value)));
  return isString ? dialect.quoteText(unquoted(value)) : undefined;
}

function grouped(tokens: readonly Token[]): Item[] {
  const items: Item[] = [];
  let depth = 0;
  for (const token of tokens) {
    if (token.text === ")") depth--;
    if (depth > 0) items.at(-1)?.inner?.push(token);
    else if (token.text !== ")") items.push(token.text === "(" ? { ...token, inner: [] } : token);
    if (token.text === "(") depth++;
  }
  return items;
}

/** The elements of a list with commas. */
function listOf(tokens: readonly Token[]): Item[][] {
  const elements: Item[][] = [[]];
  for (const item of grouped(tokens)) {
    if (item.text === ",") elements.push([]);
    else elements.at(-1)?.push(item);
  }
  return elements;
}
