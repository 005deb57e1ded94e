import type { Syntax } from "../../src/text/sql/syntax.js";
import { nameOf, type Token, tokensOf } from "../../src/text/sql/tokens.js";

/** The first words of every statement that the server may refuse inside a transaction. */
const CANDIDATE = /^(CREATE|DROP|ALTER|REINDEX|VACUUM|CLUSTER|DISCARD|COMMIT|ROLLBACK)\b/i;
const MAX_TOKENS = 200;
const OFF = "(FALSE|OFF|0)\\b";

/** These follow the calls of PreventInTransactionBlock in the server's source. They are matched against `shapeOf`. */
const REFUSED = [
  /^(CREATE( UNIQUE)?|DROP) INDEX CONCURRENTLY\b/,
  /^REINDEX( \([^)]*\))? (SYSTEM|DATABASE|SCHEMA|(INDEX|TABLE) CONCURRENTLY)\b/,
  new RegExp(`^REINDEX \\([^)]*\\bCONCURRENTLY\\b(?! ${OFF})`),
  /^(VACUUM|ALTER SYSTEM|DISCARD ALL|(CREATE|DROP) (DATABASE|TABLESPACE)|(COMMIT|ROLLBACK) PREPARED)\b/,
  /^CLUSTER( VERBOSE| \([^)]*\))?$/,
  /^ALTER DATABASE \S+( SET| WITH)? TABLESPACE\b/,
  /^ALTER TABLE .* DETACH PARTITION .* CONCURRENTLY$/,
  new RegExp(`^CREATE SUBSCRIPTION (?!.* (CREATE_SLOT|CONNECT) = ${OFF})`),
  /^ALTER SUBSCRIPTION \S+ REFRESH PUBLICATION\b/,
  new RegExp(`^ALTER SUBSCRIPTION \\S+ (SET|ADD|DROP) PUBLICATION (?!.* REFRESH = ${OFF})`),
  new RegExp(`^ALTER SUBSCRIPTION \\S+ SET \\(.* (FAILOVER\\b|TWO_PHASE = ${OFF})`),
];

const NAME = String.raw`(?:\S+ \. )*(\S+)`;
/** The server refuses these only for a partitioned table or index. */
const MAINTENANCE = new RegExp(
  `^(?:REINDEX(?: \\([^)]*\\))? (?:TABLE|INDEX)|CLUSTER(?: VERBOSE| \\([^)]*\\))?(?: \\S+ ON)?) ${NAME}`,
);
const CREATES_TABLE = new RegExp(`^CREATE (?:\\S+ )?TABLE (?:IF NOT EXISTS )?${NAME}`);
const CREATES_INDEX = new RegExp(`^CREATE (?:UNIQUE )?INDEX (?:IF NOT EXISTS )?(\\S+) ON (?:ONLY )?${NAME}`);
const DROPS_SUBSCRIPTION = /^DROP SUBSCRIPTION (?:IF EXISTS )?(\S+)/;
const SETS_SLOT = /^(?:CREATE|ALTER) SUBSCRIPTION (\S+) .* SLOT_NAME = (\S+)/;

/**
 * Says whether the server refuses `statement` inside a transaction. `earlier` are the statements that ran before it.
 */
export function refusesTransaction(statement: string, earlier: Iterable<string>, syntax: Syntax): boolean {
  if (!CANDIDATE.test(statement)) return false;
  const shape = shapeOf(statement, syntax, MAX_TOKENS);
  if (REFUSED.some((pattern) => pattern.test(shape))) return true;
  const history = (relevant: RegExp): string[] =>
    [...earlier].filter((text) => relevant.test(text)).map((text) => shapeOf(text, syntax));
  const maintained = MAINTENANCE.exec(shape)?.[1];
  if (maintained) return partitionedIn(history(/^CREATE\b/i)).has(maintained);
  const dropped = DROPS_SUBSCRIPTION.exec(shape)?.[1];
  if (!dropped) return false;
  // Only a subscription that has been parted from its replication slot can be dropped inside a transaction.
  const slots = history(/\bslot_name\b/i).map((it) => SETS_SLOT.exec(it));
  return slots.findLast((match) => match?.[1] === dropped)?.[2] !== "NONE";
}

/** Says whether only the database can tell if it refuses `statement` inside a transaction. */
export function mayRefuseTransaction(statement: string, syntax: Syntax): boolean {
  return CANDIDATE.test(statement) && MAINTENANCE.test(shapeOf(statement, syntax, MAX_TOKENS));
}

/** The names, without their schemas, of the partitioned tables and indexes that these statements leave. */
function partitionedIn(shapes: readonly string[]): Set<string> {
  const names = new Set<string>();
  for (const shape of shapes) {
    const [, table] = CREATES_TABLE.exec(shape) ?? [];
    const [, index, indexed = ""] = CREATES_INDEX.exec(shape) ?? [];
    const partitioned = table ? / PARTITION BY (RANGE|LIST|HASH) \(/.test(shape) : names.has(indexed);
    const name = table ?? index;
    if (name && partitioned) names.add(name);
    else if (name) names.delete(name);
  }
  return names;
}

/** The tokens in upper case, joined by spaces. A name or an option's value loses its quotes, and is still one word. */
function shapeOf(statement: string, syntax: Syntax, limit: number = Number.POSITIVE_INFINITY): string {
  const words: string[] = [];
  for (const token of tokensOf(statement, syntax)) if (words.push(wordFor(token).toUpperCase()) >= limit) break;
  return words.join(" ");
}

function wordFor(token: Token): string {
  if (token.type === "string") return /^'(\w+)'$/.exec(token.text)?.[1] ?? "'";
  return token.type === "name" ? nameOf(token).replace(/[\s()]/g, "_") : token.text;
}
