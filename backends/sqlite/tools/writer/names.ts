import { dialect } from "../../dialect.js";
import { folded, tokensIn, unquoted } from "../spelling.js";

/** The keywords of https://sqlite.org/lang_keywords.html, and the two words that are values where no column has their name. */
const KEYWORDS = new Set(
  `abort action add after all alter always analyze and as asc attach autoincrement before begin between by cascade case
  cast check collate column commit conflict constraint create cross current current_date current_time current_timestamp
  database default deferrable deferred delete desc detach distinct do drop each else end escape except exclude exclusive
  exists explain fail filter first following for foreign from full generated glob group groups having if ignore immediate
  in index indexed initially inner insert instead intersect into is isnull join key last left like limit match
  materialized natural no not nothing notnull null nulls of offset on or order others outer over partition plan pragma
  preceding primary query raise range recursive references regexp reindex release rename replace restrict returning right
  rollback row rows savepoint select set table temp temporary then ties to transaction trigger unbounded union unique
  update using vacuum values view virtual when where window with without true false`.split(/\s+/),
);

/** Writes a name, with quotes only where SQLite needs them. */
export function sqlName(name: string): string {
  return /^[a-z_]\w*$/i.test(name) && !KEYWORDS.has(folded(name)) ? name : dialect.quoteName(name);
}

/** Finds the object that SQLite takes a name for, whatever the case of the name. */
export function named<T extends { name: string }>(objects: readonly T[], name: string): T | undefined {
  const wanted = folded(name);
  return objects.find((it) => it.name.length === name.length && folded(it.name) === wanted);
}

/** Returns every word, name, string and symbol of a text, folded. An object that is not among them is not referred to. */
export function wordsIn(sql: string): Set<string> {
  return new Set(tokensIn(sql).map((token) => folded(unquoted(token))));
}

/** Returns a name, beginning with `wanted`, that none of the objects has. Nor has one the name of a shadow table of it. */
export function freeName(wanted: string, objects: readonly { name: string }[]): string {
  for (let count = 1; ; count++) {
    const name = count === 1 ? wanted : `${wanted}${count}`;
    if (!objects.some((it) => folded(`${it.name}_`).startsWith(folded(`${name}_`)))) return name;
  }
}
