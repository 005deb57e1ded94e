import { refusal, type Statement } from "../text/sql/split.js";
import { nameOf, type Token, tokensOf } from "../text/sql/tokens.js";
import type { HistoryTables } from "./tables.js";

/**
 * Matches the words before the names of the tables that a statement replaces, empties or fills. An UPDATE or
 * a DELETE is not among them: it may match no row, as on a new database, and is rolled back if it does match.
 */
const WRITES_TABLES =
  /^(DROP TABLES?( IF EXISTS)?|TRUNCATE( TABLE)?|RENAME TABLES?( IF EXISTS)?|CREATE( OR REPLACE)?( TEMPORARY)? TABLE|(INSERT|REPLACE)( \w+){0,2} INTO|ALTER TABLE( IF EXISTS)?)( ONLY)? /;
const DROPS_SCHEMAS = /^(DROP (SCHEMA|DATABASE)( IF EXISTS)?|CREATE OR REPLACE (SCHEMA|DATABASE)) /;
/** Other actions, such as OWNER TO and ENABLE ROW LEVEL SECURITY, leave the table's columns and rows alone. */
const RESHAPES = /^(ADD|DROP|ALTER|MODIFY|CHANGE|RENAME|SET SCHEMA)\b/;
/** A loop over every table may do this. Where a rollback undoes DDL, the comparison of the tables judges it. */
const ADDS_COLUMN = /^ADD (?!CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)/;
const MOVES_SESSION = /^USE\b|\bsearch_path\b/i;
const MAX_TOKENS = 5000;

const ADVICE =
  "Only slinky-migrate may change the history tables. Remove the statement. If the file is a dump, dump again without " +
  "the tables _yoyo_*, yoyo_lock and _migrate_*. To change what is recorded, use the commands mark and unmark.";

const namePatterns = new WeakMap<readonly string[], RegExp>();

/** Matches any text that has the name of a history table in it. */
export function historyNamePattern({ tableNames }: HistoryTables): RegExp {
  const pattern =
    namePatterns.get(tableNames) ?? new RegExp(tableNames.map((name) => name.replace(/[^\w]/g, ".")).join("|"), "i");
  namePatterns.set(tableNames, pattern);
  return pattern;
}

/** Refuses, before any of them runs, statements whose text shows that they would damage the history. */
export function refuseHistoryWrites(statements: readonly Statement[], tables: HistoryTables): void {
  const screen = historyScreen(tables);
  for (const statement of statements) {
    const problem = screen(statement.text);
    if (problem) throw refusal(statement, problem);
  }
}

/**
 * Makes a function that is given one session's statements in order, and says what is wrong with one that plainly
 * damages the history. What the text does not show is caught by comparing the tables before and after the migration.
 */
export function historyScreen(tables: HistoryTables): (statement: string) => string | undefined {
  const { dialect } = tables.backend;
  const mentionsHistory = historyNamePattern(tables);
  const [home] = namesIn([...tokensOf(tables.name("log"), dialect)])[0]?.slice(-2, -1) ?? [];
  const names = new Set(tables.tableNames.map((name) => name.toLowerCase()));
  let atHome = true;
  const isOurs = (name: string[]): boolean =>
    names.has(name.at(-1) ?? "") && (name.length > 1 ? name.at(-2) === home : atHome);

  return (statement) => {
    const opening = statement.slice(0, 200);
    if (MOVES_SESSION.test(opening) && /^(USE|SET|SELECT)\b/i.test(opening))
      atHome = home !== undefined && opening.toLowerCase().includes(home);
    if (!/\b(SCHEMA|DATABASE)\b/i.test(opening) && !mentionsHistory.test(statement)) return undefined;
    const tokens: Token[] = [];
    for (const token of tokensOf(statement, dialect)) if (tokens.push(token) === MAX_TOKENS) break;
    const words = tokens.map(({ type, text }) => (type === "word" ? text.toUpperCase() : "?"));
    const [verb] = WRITES_TABLES.exec(words.join(" ")) ?? DROPS_SCHEMAS.exec(words.join(" ")) ?? [];
    if (verb === undefined) return undefined;
    const start = verb.split(" ").length - 1;
    const names = namesIn(tokens.slice(start));
    if (DROPS_SCHEMAS.test(verb)) {
      const dropsHome = names.some(([name]) => name === home);
      return dropsHome ? `this statement would drop "${home}" with the history tables in it. ${ADVICE}` : undefined;
    }
    const target = names.find(isOurs);
    if (!target) return undefined;
    const rest = words.slice(start + target.length * 2 - 1).join(" ");
    if (verb.startsWith("ALTER") && !RESHAPES.test(rest)) return undefined;
    if (verb.startsWith("ALTER") && dialect.transactionalDdl && ADDS_COLUMN.test(rest)) return undefined;
    return `this statement would change the history table ${target.at(-1)}. ${ADVICE}`;
  };
}

/** Reads a list such as `a.b, c` or `a TO b` from the start of the tokens. Each name is given as its parts. */
function namesIn(tokens: readonly Token[]): string[][] {
  const names: string[][] = [];
  let separator = ",";
  for (const [index, token] of tokens.entries()) {
    if (index % 2 === 1) separator = token.text.toUpperCase();
    else if (separator === ".") names.at(-1)?.push(nameOf(token));
    else if (separator === "," || separator === "TO") names.push([nameOf(token)]);
    else break;
  }
  return names;
}
