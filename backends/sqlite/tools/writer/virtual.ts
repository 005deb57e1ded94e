import { MigrateError } from "../../../../src/errors.js";
import { folded, keyword, tokensIn, unquoted } from "../spelling.js";
import { asTyped, type Body } from "./layout.js";
import type { Module, Table } from "./model.js";
import { sqlName } from "./names.js";

const FULL_TEXT = /^fts[345]$/;
const SPATIAL = /^(rtree|rtree_i32|geopoly)$/;
const STORES_NOTHING = /^(fts5vocab|fts4aux|fts3tokenize|dbstat)$/;

/**
 * Where a table's rows are. "own" rows can be read and copied. "derived" rows come from elsewhere, as do those of a
 * full-text index of another table. A "contentless" full-text index cannot give its text back. The module of an
 * "unknown" table is not one of SQLite's.
 */
export type Storage = "own" | "derived" | "contentless" | "unknown";

export function moduleOf(sql: string, { elements }: Body): Module {
  const tokens = tokensIn(sql);
  const using = tokens.findIndex((token) => keyword(token) === "using");
  const options = new Map<string, string>();
  for (const element of elements) {
    const [key, sign, value] = tokensIn(element.sql);
    if (key && sign?.text === "=") options.set(folded(unquoted(key)), value ? unquoted(value) : "");
  }
  const name = tokens[using + 1];
  return { name: name ? folded(unquoted(name)) : "", clause: asTyped(sql.slice(tokens[using]?.start)), options };
}

export function storageOf({ module }: Table): Storage {
  if (!module || SPATIAL.test(module.name)) return "own";
  if (STORES_NOTHING.test(module.name)) return "derived";
  if (!FULL_TEXT.test(module.name)) return "unknown";
  const content = module.options.get("content");
  return content === undefined ? "own" : content === "" ? "contentless" : "derived";
}

/** Returns the table or view whose text a full-text index covers, if the index keeps no text of its own. */
export function contentOf({ module }: Table): string | undefined {
  return (module && FULL_TEXT.test(module.name) && module.options.get("content")) || undefined;
}

/** Returns the statement that fills a full-text index from its content table. */
export function reindex({ name }: Table): string {
  return `INSERT INTO ${sqlName(name)} (${sqlName(name)}) VALUES ('rebuild')`;
}

/** Returns the statements that carry the settings of an FTS5 table, such as its rank function, over to the table `into`. */
export function copySettings(from: Table, to: Table, into: string): string[] {
  if (from.module?.name !== "fts5" || to.module?.name !== "fts5") return [];
  const settings = `SELECT k, v FROM ${sqlName(`${from.name}_config`)} WHERE k <> 'version'`;
  return [`INSERT INTO ${sqlName(into)} (${sqlName(into)}, rank) ${settings}`];
}

/** Refuses to change a table that may store more than its visible columns show. */
export function refuseUncopyable(table: Table): void {
  if (storageOf(table) !== "unknown" && !table.module?.options.has("languageid")) return;
  throw new MigrateError(
    "CANNOT_GENERATE",
    `The virtual table ${table.name} has changed, and its module ${table.module?.name} may store more than a copy of the columns would keep. Write that change by hand.`,
  );
}
