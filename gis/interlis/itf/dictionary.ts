import { MigrateError } from "../../../src/errors.js";
import { normalise } from "../../../src/text/decode.js";
import { readSource } from "../model-text.js";
import type { Glossary } from "./names.js";

/** The languages, in the order of a dictionary's columns. */
export const LANGUAGES = ["de", "fr", "it"] as const;

export type ItfLanguage = (typeof LANGUAGES)[number];

/** An exception to the dictionary, for one topic or one table. Without either, it gives the model's name. */
export interface ItfRule {
  from: ItfLanguage;
  to: ItfLanguage;
  /** The topic's name in the language `from`. */
  topic?: string | undefined;
  /** The table's name in the language `from`. Without it, the rule gives the topic's own name. */
  table?: string | undefined;
  translation: string;
}

export interface Direction {
  from: ItfLanguage;
  to: ItfLanguage;
}

interface Row {
  cells: string[];
  /** The file and the line. */
  place: string;
}

export function languageOf(word: string | undefined, place: string, code: "USAGE" | "BAD_CONFIG"): ItfLanguage {
  const language = LANGUAGES.find((known) => known === word?.toLowerCase());
  if (!language)
    throw new MigrateError(code, `${place} must be de, fr or it${word === undefined ? "" : `, not "${word}"`}.`);
  return language;
}

async function readRows(path: string): Promise<Row[]> {
  const { file, text } = await readSource(path);
  return normalise(text)
    .split("\n")
    .flatMap((line, index) =>
      /^\s*(#|$)/.test(line)
        ? []
        : [{ cells: line.split(";").map((cell) => cell.trim()), place: `${file}:${index + 1}` }],
    );
}

/** Reads the lines `de;fr;it` of a dictionary in ITF_Translator's format. */
export async function readDictionary(path: string): Promise<string[][]> {
  return (await readRows(path)).map(({ cells, place }) => {
    if (cells.length < 2)
      throw new MigrateError("BAD_CONFIG", `${place}: A line of a dictionary is German;French;Italian.`);
    return cells;
  });
}

/** Reads the lines `from;to;topic;table;translation` of a file of rules. */
export async function readRules(path: string): Promise<ItfRule[]> {
  return (await readRows(path)).map(({ cells, place }) => {
    const [from, to, topic, table, translation] = cells;
    if (cells.length !== 5 || !translation)
      throw new MigrateError(
        "BAD_CONFIG",
        `${place}: A rule is from;to;topic;table;translation. A topic's rule has an empty table.`,
      );
    const language = (word: string | undefined): ItfLanguage => languageOf(word, `${place}: A language`, "BAD_CONFIG");
    return { from: language(from), to: language(to), topic, table, translation };
  });
}

export function dictionaryGlossary(rows: string[][], { from, to }: Direction): Glossary {
  const words = new Map<string, string[]>();
  for (const row of rows) {
    const [word, translation] = [row[LANGUAGES.indexOf(from)], row[LANGUAGES.indexOf(to)]];
    if (word && translation)
      words.set(word, [...(words.get(word) ?? []).filter((other) => other !== translation), translation]);
  }
  return ({ name }) => words.get(name) ?? [];
}

/** The first rule that matches a name counts. */
export function rulesGlossary(rules: readonly ItfRule[], { from, to }: Direction): Glossary {
  const active = rules.filter((rule) => rule.from === from && rule.to === to);
  return ({ kind, name, topic }) => {
    const [inTopic, table] = { model: [], topic: [name], table: [topic, name] }[kind];
    const rule = active.find((one) => (one.topic || undefined) === inTopic && (one.table || undefined) === table);
    return rule ? [rule.translation] : [];
  };
}

/** Describes each rule that can never apply, since it is declared for one language and names a topic of another. */
export function misplacedRules(rules: readonly ItfRule[], rows: string[][]): string[] {
  return rules.flatMap(({ from, to, topic, table }) => {
    if (!topic) return table ? [`The rule for the table ${table} names no topic, so it never applies.`] : [];
    const languages = LANGUAGES.filter((_, column) => rows.some((row) => row[column] === topic));
    if (languages.length === 0 || languages.includes(from)) return [];
    const subject = `The rule from ${from} to ${to} for ${table ? `${topic}.${table}` : topic}`;
    return [`${subject} never applies, since the dictionary has ${topic} only in ${languages.join(" and ")}.`];
  });
}
