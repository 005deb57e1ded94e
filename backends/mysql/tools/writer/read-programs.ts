import type { Backend } from "../../../../src/engine/backend.js";
import type { Row } from "../../../../src/migration.js";
import { requalified, withLocalTrigger } from "../qualifiers.js";
import { SCHEDULE_COLUMNS, withoutDefiner } from "../snapshot/programs.js";
import { nestedTokens } from "../snapshot/shown.js";
import type { Code, Trigger } from "./model.js";
import { listed, OTHER_DEFINER, otherDefinerIn, shown } from "./show.js";

/** A call of one of these functions parses with a space before its bracket only under IGNORE_SPACE. */
const SPACED_CALL =
  /\b(ADDDATE|BIT_(AND|OR|XOR)|CAST|COUNT|CUR(DATE|TIME)|DATE_(ADD|SUB)|EXTRACT|GROUP_CONCAT|MAX|MID|MIN|NOW|POSITION|(SESSION|SYSTEM)_USER|STD\w*|SUBDATE|SUBSTR(ING)?|SUM|SYSDATE|TRIM|VAR(IANCE|_POP|_SAMP))\s+\(/i;

const SECONDS_IN = { DAY: 86_400, HOUR: 3600, MINUTE: 60 };

async function readCode(backend: Backend, database: string, kind: string, listing: Row): Promise<Code> {
  const name = String(listing.name);
  const { statement, row } = await shown(backend, kind, name);
  const mode = String(row.sql_mode ?? "");
  // No name can hold the character NUL, so it marks the qualifiers to take out.
  const marked = requalified(withLocalTrigger(statement, mode), mode, (it) => it === database, "\0");
  const text = withoutDefiner(marked.replace(/`\0`\s*\.\s*/g, ""));
  // A comment after the last token would swallow the delimiter. The mark that closes a versioned comment has to stay.
  const end = nestedTokens(text, mode).findLast((token) => token.text !== ";")?.end;
  const sql = /^\s*\*\//.test(text.slice(end)) ? text : text.slice(0, end);
  // Some drivers add IGNORE_SPACE to the mode of every session.
  const modes = mode.split(",").filter((it) => it !== "IGNORE_SPACE" || SPACED_CALL.test(sql));
  const timeZone = row.time_zone ? String(row.time_zone) : undefined;
  return { kind, name, sql, otherDefiner: otherDefinerIn(listing), sqlMode: modes.join(), timeZone };
}

/** Reads the functions, the procedures and MariaDB's packages. A package comes before its body. */
export async function readRoutines(backend: Backend, database: string): Promise<Code[]> {
  const rows = await listed(
    backend,
    `SELECT routine_name AS name, routine_type AS type, ${OTHER_DEFINER}
     FROM information_schema.routines WHERE routine_schema = DATABASE() ORDER BY CONCAT(routine_type)`,
  );
  const routines: Code[] = [];
  for (const row of rows) routines.push(await readCode(backend, database, String(row.type), row));
  return routines;
}

export async function readTriggers(backend: Backend, database: string): Promise<Trigger[]> {
  const { rows } = await backend.query(
    `SELECT trigger_name AS name, event_object_table AS tbl, ${OTHER_DEFINER},
       CONCAT(action_timing, ' ', event_manipulation) AS moment
     FROM information_schema.triggers WHERE trigger_schema = DATABASE()
     ORDER BY CAST(event_object_table AS BINARY), action_timing = 'AFTER', CONCAT(event_manipulation), action_order`,
  );
  const triggers: Trigger[] = [];
  for (const row of rows) {
    const code = await readCode(backend, database, "TRIGGER", row);
    const { sql } = code;
    const tokens = nestedTokens(sql, code.sqlMode);
    const words = tokens.map(({ text }) => text.toUpperCase());
    const each = words.findIndex((word, at) => word === "EACH" && words[at + 1] === "ROW");
    const of = words.slice(0, each).indexOf("OF");
    const onlyColumns = of === -1 ? "" : words.slice(of, words.indexOf("ON", of)).join(" ");
    const body = sql.slice(tokens[each + 1]?.end).trimStart();
    triggers.push({ ...code, table: String(row.tbl), moment: String(row.moment), onlyColumns, body });
  }
  return triggers;
}

/**
 * Says whether `time` seems to have been worked out from the clock, `seconds` earlier, as by `NOW() + INTERVAL 1 HOUR`.
 * The server stores only the result. A time that a person typed is usually on a full minute, and one in sixty events is
 * defined on a full minute too. So such a time counts only if it is whole hours away, and its minute is not a round one.
 */
function isFromClock(time: string, seconds: number): boolean {
  if (seconds <= 0) return seconds === 0;
  if (!time.endsWith(":00")) return seconds % SECONDS_IN.MINUTE === 0;
  return seconds % SECONDS_IN.HOUR === 0 && !/([05]|59):00$/.test(time);
}

function fromNow(seconds: number): string {
  const [unit, length] = Object.entries(SECONDS_IN).find(([, it]) => seconds % it === 0) ?? ["SECOND", 1];
  return `CURRENT_TIMESTAMP + INTERVAL ${seconds / length} ${unit}`;
}

/** Writes the times that came from the clock as they were meant, so that the SQL is the same on every day. */
function withoutClock(sql: string, { after_creation, after_change, lasts }: Row): string {
  function schedule(whole: string, keyword: string, start: string, ends = "", end = ""): string {
    const delay = [after_creation, after_change].map(Number).find((seconds) => isFromClock(start, seconds));
    if (delay === undefined) return whole;
    const ending = ends && isFromClock(end, Number(lasts)) ? ` ENDS ${fromNow(delay + Number(lasts))}` : ends;
    return delay === 0 && keyword === "STARTS" ? ending : ` ${keyword} ${fromNow(delay)}${ending}`;
  }
  const body = nestedTokens(sql).find(({ text }) => text === "DO")?.start;
  return sql.slice(0, body).replace(/ (STARTS|AT) '([^']*)'( ENDS '([^']*)')?/, schedule) + sql.slice(body);
}

export async function readEvents(backend: Backend, database: string): Promise<Code[]> {
  const rows = await listed(
    backend,
    `SELECT event_name AS name, ${OTHER_DEFINER}, ${SCHEDULE_COLUMNS}
     FROM information_schema.events WHERE event_schema = DATABASE()`,
  );
  const events: Code[] = [];
  for (const row of rows) {
    const code = await readCode(backend, database, "EVENT", row);
    events.push({ ...code, sql: withoutClock(code.sql, row) });
  }
  return events;
}
