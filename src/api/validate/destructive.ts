import type { Dialect } from "../../engine/backend.js";
import { printable } from "../../text/phrases.js";
import type { Statement } from "../../text/sql/split.js";
import { outline, type Token, tokensOf } from "../../text/sql/tokens.js";

const NOT_A_COLUMN = "CONSTRAINT|INDEX|KEY|PRIMARY|FOREIGN|CHECK|DEFAULT|NOT|IDENTITY|EXPRESSION|SYSTEM|PERIOD";
/** In each pattern, the first group is all that stands before the names of the statement's objects. */
const LOSSES: [RegExp, (names: string) => string][] = [
  [/^(DROP TABLE(?: IF EXISTS)?|CREATE OR REPLACE TABLE) /, (names) => `This drops the table ${names} and its rows.`],
  [/^(DROP (?:SCHEMA|DATABASE)(?: IF EXISTS)?) /, (names) => `This drops ${names} and everything in it.`],
  [
    new RegExp(`^(ALTER TABLE(?: IF EXISTS)?(?: ONLY)?) .* DROP (?!(${NOT_A_COLUMN})\\b)`),
    (names) => `This drops a column or a partition of ${names}, with its data.`,
  ],
  [
    /^(DROP (?:TYPE|DOMAIN|EXTENSION)(?: IF EXISTS)?) .* CASCADE$/,
    (names) => `This also drops every column that uses ${names}.`,
  ],
  [
    /^(TRUNCATE(?: TABLE)?(?: ONLY)?|DELETE(?!.* (?:WHERE|JOIN|LIMIT) )(?: LOW_PRIORITY| QUICK| IGNORE)*(?: FROM)?(?: ONLY)?) /,
    (names) => `This deletes every row of ${names}.`,
  ],
];
/** With IF NOT EXISTS, a table that is not temporary may be an old one. */
const NEW_TABLE = /^(CREATE TEMP(?:ORARY)? TABLE(?: IF NOT EXISTS)?|CREATE(?: UNLOGGED)? TABLE(?! IF NOT EXISTS)) /;
const WHOLE_COPY = /^(INSERT (?:OR ABORT )?INTO .*?\bSELECT (.*) FROM) \S+(?: \. \S+)?$/;

/** Finds the statements of one migration that lose data. A table that the migration itself created has none to lose. */
export function lossesIn(
  statements: readonly Statement[],
  dialect: Dialect,
): { statement: Statement; message: string }[] {
  const created = new Set<string>();
  /** The tables whose rows were all copied, as when a table is rebuilt, and whether every column went with them. */
  const copied = new Map<string, boolean>();
  return statements.flatMap((statement) => {
    if (!/^(DROP|ALTER|TRUNCATE|DELETE|CREATE|RENAME|SET|USE)\b|^INSERT\b.*\bSELECT\b/is.test(statement.text))
      return [];
    const shape = outline(statement.text, dialect);
    const tokens = [...tokensOf(statement.text, dialect)];
    const namesAfter = (lead: string): string[] => leadingNames(tokens.slice(lead.split(" ").length));
    // After one of these, the name of a new table may stand for an old one.
    if (/^(RENAME|USE)\b|^SET .*\b(SEARCH_PATH|SCHEMA)\b| RENAME (?!COLUMN)| (ATTACH|EXCHANGE) PARTITION /.test(shape))
      created.clear();
    const [, copy, selected] = WHOLE_COPY.exec(shape) ?? [];
    if (copy) for (const name of namesAfter(copy)) copied.set(name, selected === "*");
    const creation = NEW_TABLE.exec(shape)?.[1];
    if (creation) for (const name of namesAfter(creation)) created.add(name);
    for (const [pattern, describe] of LOSSES) {
      const lead = pattern.exec(shape)?.[1];
      if (!lead) continue;
      const names = namesAfter(lead);
      const old = /TABLE|TRUNCATE|DELETE/.test(lead) ? names.filter((name) => !created.has(name)) : names;
      // A temporary table may have hidden an old one of the same name.
      if (lead.startsWith("DROP")) for (const name of names) created.delete(name);
      if (lead.startsWith("DROP TABLE") && old.length > 0 && old.every((name) => copied.has(name))) {
        const message = `This drops the table ${printable(old.join(", "))}, whose rows were copied. A column that the copy left out is lost.`;
        return old.every((name) => copied.get(name)) ? [] : [{ statement, message }];
      }
      return old.length > 0 ? [{ statement, message: describe(printable(old.join(", "))) }] : [];
    }
    return [];
  });
}

/** Reads a list of names such as `a, b.c` from the start of the tokens, and returns each name as it is written. */
function leadingNames(tokens: readonly Token[]): string[] {
  const names = [""];
  for (const [index, { text }] of tokens.entries()) {
    if (index % 2 === 0 || text === ".") names.push(names.pop() + text);
    else if (text === ",") names.push("");
    else break;
  }
  return names;
}
