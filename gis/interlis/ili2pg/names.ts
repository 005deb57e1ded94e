import type { Attribute, Domain, Role, Viewable } from "../metamodel.js";
import { KEYWORDS } from "./keywords.js";
import type { Ili2pgOptions } from "./options.js";
import type { Row } from "./schema.js";

/** Shortens a name as ili2pg does. Inner vowels go first, from the right, and then the middle. */
export function shorten(name: string, length: number): string {
  const letters = [...name];
  for (let at = letters.length - 4; at >= 3 && letters.length > length; at--) {
    if (/[aeiou]/i.test(letters[at] ?? "")) letters.splice(at, 1);
  }
  if (letters.length > length) letters.splice(Math.floor(length / 2), letters.length - length);
  return letters.join("");
}

/** Returns the name or, if that is taken, the name with the lowest free number after it. */
export function firstFree(name: string, taken: ReadonlySet<string>): string {
  let free = name;
  for (let number = 1; taken.has(free); number++) free = `${name}${number}`;
  return free;
}

function avoidKeywords(name: string): string {
  return KEYWORDS.has(name.toLowerCase()) ? avoidKeywords(`a${name}`) : name;
}

/** Returns the definition in the language that the names are taken from. */
export type Translate = <T extends Viewable | Domain | Attribute | Role>(definition: T) => T;

/** What a column is named after, and what it points at. */
export interface ColumnRequest {
  /** The element's qualified name, as `t_ili2db_attrname` records it. */
  iliName: string;
  /** The name that the column should have, before keywords and clashes are avoided. */
  wish: string;
  target?: string | undefined;
}

/**
 * Gives out the names of tables and columns, and remembers them for `t_ili2db_classname` and `t_ili2db_attrname`. The
 * first to ask for a name gets it, so the order of the calls matters.
 */
export class Names {
  readonly #tables = new Map<string, string>();
  readonly #takenTables = new Set<string>();
  readonly #columns = new Map<string, Row & { sqlname: string }>();
  readonly #takenColumns = new Map<string, Set<string>>();
  readonly #options: Ili2pgOptions;
  readonly #translate: Translate;

  constructor(options: Ili2pgOptions, translate: Translate) {
    this.#options = options;
    this.#translate = translate;
  }

  /** Names the table of a class, or of the enumeration that a domain or an attribute defines. */
  table(definition: Viewable | Domain | Attribute): string {
    const translated: Viewable | Domain | Attribute = this.#translate(definition);
    if (translated.kind !== "attribute") return this.#table(definition.qualifiedName, translated);
    return this.#table(definition.qualifiedName, translated.owner, translated.name);
  }

  /** Names the table for the values that `attribute` has in the table of `holder`. */
  collectionTable(holder: Viewable, attribute: Attribute): string {
    const iliName = `${attribute.qualifiedName}(${holder.qualifiedName})`;
    return this.#table(iliName, this.#translate(holder), this.#translate(attribute).name);
  }

  #table(iliName: string, { model, topic, name }: Viewable | Domain, attribute?: string): string {
    const known = this.#tables.get(iliName);
    if (known) return known;
    const { naming, maxNameLength } = this.#options;
    const room = attribute ? maxNameLength - 5 : maxNameLength;
    const topicPart = topic ? shorten(topic.name, Math.floor(room / 4) + 2) : "";
    const modelPart = shorten(model.name, topic ? Math.floor(room / 4) - 1 : Math.floor(room / 2) - 2);
    const after = (qualifier: string) => {
      const prefix = qualifier && `${qualifier}_`;
      const main = prefix + shorten(name, room - prefix.length);
      return attribute ? `${main}_${shorten(attribute, maxNameLength - main.length - 1)}` : main;
    };
    const full = after(modelPart + topicPart);
    const usual = this.#fit(avoidKeywords(naming === "disable" ? full : after(naming === "topic" ? topicPart : "")));
    const sqlName = firstFree(this.#takenTables.has(usual) ? this.#fit(full) : usual, this.#takenTables);
    this.#tables.set(iliName, sqlName);
    this.#takenTables.add(sqlName);
    return sqlName;
  }

  column(table: string, { iliName, wish, target }: ColumnRequest): string {
    const key = [iliName, table, target].join(" ");
    const known = this.#columns.get(key);
    if (known) return known.sqlname;
    const taken = this.#takenColumns.get(table) ?? new Set();
    const sqlname = firstFree(this.#fit(avoidKeywords(wish)), taken);
    this.#takenColumns.set(table, taken.add(sqlname));
    this.#columns.set(key, { iliname: iliName, sqlname, colowner: table, target: target ?? null });
    return sqlname;
  }

  /** Makes the wish for a column of two names. Six characters stay free for a suffix such as `_t_seq`. */
  pair(first: string, second: string): string {
    const room = this.#options.maxNameLength - 6;
    const start = `${shorten(first, Math.floor((room - 5) / 2) - 2)}_`;
    return start + shorten(second, room - start.length);
  }

  #fit(name: string): string {
    return name.slice(0, this.#options.maxNameLength).toLowerCase();
  }

  tableRows(): Row[] {
    return [...this.#tables].map(([iliname, sqlname]) => ({ iliname, sqlname }));
  }

  columnRows(): Row[] {
    return [...this.#columns.values()];
  }
}
