import type { Row } from "../../src/migration.js";
import { exactInteger } from "../values.js";
import { looksLikeArray, parseArray } from "./arrays.js";
import { parseDate } from "./dates.js";
import type { TextResult } from "./driver.js";
import { BOOLEAN, BYTEA, DATES, INT8, INTERVAL, JSONS, NUMBERS, type TypeCatalog, type ValueType } from "./types.js";

/** A parser gives `undefined` for text that no JavaScript value could hold without loss. The text then stands. */
type Parser = (text: string) => unknown;

const PARSERS = new Map<number, Parser>([
  [BOOLEAN, (text) => text === "t"],
  [BYTEA, parseBytes],
  [INTERVAL, withExplicitSigns],
  ...NUMBERS.map((id): [number, Parser] => [id, Number]),
  ...JSONS.map((id): [number, Parser] => [id, (text) => JSON.parse(text)]),
  ...DATES.map((id): [number, Parser] => [id, parseDate]),
]);

/**
 * Resolves to the rows that a migration sees, whichever driver fetched them. Each value can be bound again without
 * loss.
 */
export async function parseRows({ columns, rows }: TextResult, types: TypeCatalog): Promise<Row[]> {
  const parsers: { at: number; name: string; parse: Parser }[] = [];
  for (const [at, { name, type: id }] of columns.entries()) {
    const type = rows.some((row) => looksLikeArray(row[at] ?? "")) ? await types.find(id) : { id };
    parsers.push({ at, name, parse: id === INT8 ? exactInteger : parserFor(type) });
  }
  // Filling a copy is faster than building each row, and a column named __proto__ stays a column.
  const blank: Row = Object.fromEntries(columns.map(({ name }) => [name, null]));
  return rows.map((cells) => {
    const row = { ...blank };
    // An iterator would cost more than the parsing does, in a process that is too short-lived to be optimised.
    parsers.forEach(({ at, name, parse }) => {
      row[name] = cell(cells[at], parse);
    });
    return row;
  });
}

function cell(text: string | null | undefined, parse: Parser): unknown {
  if (typeof text !== "string") return null;
  const value = parse(text);
  return value === undefined ? text : value;
}

function parserFor({ id, array }: ValueType): Parser {
  if (!array) return PARSERS.get(id) ?? String;
  const parseElement = parserFor(array.element);
  return (text) => {
    let exact = true;
    const elements = parseArray(text, array.delimiter, (element) => {
      const value = parseElement(element);
      exact &&= value !== undefined;
      return value;
    });
    return exact ? elements : undefined;
  };
}

/** The server prints bytes in hexadecimal, or with octal escapes if `bytea_output` says so. */
function parseBytes(text: string): Buffer {
  if (text.startsWith("\\x")) return Buffer.from(text.slice(2), "hex");
  const unescaped = text.replace(/\\(\\|[0-7]{3})/g, (_, code: string) =>
    code === "\\" ? code : String.fromCharCode(Number.parseInt(code, 8)),
  );
  return Buffer.from(unescaped, "latin1");
}

/** In the style sql_standard, the sign of `-1 2:00:00` covers the hours too. The other styles would read them as positive. */
function withExplicitSigns(interval: string): string {
  return interval.replace(/^(-\d+) (?=\d+:)/, "$1 -");
}
