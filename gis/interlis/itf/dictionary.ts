import { MigrateError } from "../../../src/errors.js";
import { normalise } from "../../../src/text/decode.js";
import { didYouMean } from "../../../src/text/phrases.js";
import { readSource } from "../model-text.js";
import type { Glossary, ItfName } from "./names.js";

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
  if (word === undefined) throw new MigrateError(code, `A dictionary and rules need ${place}: de, fr or it.`);
  if (!language) throw new MigrateError(code, `${place} must be de, fr or it, not "${word}".`);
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
      throw new MigrateError(
        "BAD_CONFIG",
        `${place}: Each line of a dictionary must have the form German;French;Italian.`,
      );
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
        `${place}: Each rule must have the form from;to;topic;table;translation. To translate a topic, leave the field for the table empty.`,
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
export function rulesGlossary(rules: readonly ItfRule[]): Glossary {
  return ({ kind, name, topic }) => {
    const [inTopic, table] = { model: [], topic: [name], table: [topic, name] }[kind];
    const rule = rules.find((one) => (one.topic || undefined) === inTopic && (one.table || undefined) === table);
    return rule ? [rule.translation] : [];
  };
}

/** Describes each rule that can never apply, since it is declared for one language and names a topic of another. */
export function misplacedRules(rules: readonly ItfRule[], rows: string[][]): string[] {
  return rules.flatMap((rule) => {
    const { from, topic, table } = rule;
    if (!topic) return table ? [`The rule for the table ${table} names no topic, so it never applies.`] : [];
    const languages = LANGUAGES.filter((_, column) => rows.some((row) => row[column] === topic));
    if (languages.length === 0 || languages.includes(from)) return [];
    return [
      `${describeRule(rule)} never applies, since the dictionary has ${topic} only in ${languages.join(" and ")}.`,
    ];
  });
}

/**
 * Describes each rule that missed a name of the file by a letter or two. Rules may serve many files, so a name that
 * the file lacks is no mistake if `known` translates it.
 */
export function misspeltRules(rules: readonly ItfRule[], names: ItfName[], known: Glossary[]): string[] {
  return rules.flatMap((rule) => {
    const { topic, table } = rule;
    if (!topic) return [];
    const wanted: ItfName[] = [{ kind: "topic", name: topic, topic: undefined }];
    if (table) wanted.push({ kind: "table", name: table, topic });
    return wanted.flatMap((one) => {
      const present = names.filter((it) => it.kind === one.kind && it.topic === one.topic).map((it) => it.name);
      if (present.includes(one.name) || known.some((glossary) => glossary(one).length > 0)) return [];
      const hint = didYouMean(one.name, present);
      return hint ? [`${describeRule(rule)} was not used, since the file has no ${one.kind} ${one.name}.${hint}`] : [];
    });
  });
}

function describeRule({ from, to, topic, table }: ItfRule): string {
  return `The rule from ${from} to ${to} for ${table ? `${topic}.${table}` : topic}`;
}
