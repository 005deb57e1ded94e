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
  const end = nestedTokens(text, mode).at(-1)?.end;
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
    // MariaDB keeps the head of the statement as it was typed.
    const sql = code.sql.replace(/^(\s*TRIGGER\s+)IF\s+NOT\s+EXISTS\s+/i, "$1");
    const tokens = nestedTokens(sql, code.sqlMode);
    const words = tokens.map(({ text }) => text.toUpperCase());
    const each = words.findIndex((word, at) => word === "EACH" && words[at + 1] === "ROW");
    const of = words.slice(0, each).indexOf("OF");
    const onlyColumns = of === -1 ? "" : words.slice(of, words.indexOf("ON", of)).join(" ");
    const body = sql.slice(tokens[each + 1]?.end).trimStart();
    triggers.push({ ...code, sql, table: String(row.tbl), moment: String(row.moment), onlyColumns, body });
  }
  return triggers;
}

/**
 * Says how many seconds after its definition an event starts, if that start came from the clock, as with
 * `NOW() + INTERVAL 1 HOUR`. The server stores only the resulting time. A time that a person typed is on a full minute,
 * and so is a whole number of minutes away from one in sixty of the moments at which the event can be defined.
 */
function delayOf(start: string, { after_creation, after_change }: Row): number | undefined {
  const step = !start.endsWith(":00") ? SECONDS_IN.MINUTE : /[059]:00$/.test(start) ? undefined : SECONDS_IN.HOUR;
  const delays = [after_creation, after_change].map(Number);
  return delays.find((seconds) => seconds === 0 || (step !== undefined && seconds > 0 && seconds % step === 0));
}

function fromNow(seconds: number): string {
  const [unit, length] = Object.entries(SECONDS_IN).find(([, it]) => seconds % it === 0) ?? ["SECOND", 1];
  return `CURRENT_TIMESTAMP + INTERVAL ${seconds / length} ${unit}`;
}

/** Writes the times that came from the clock as they were meant, so that the SQL is the same on every day. */
function withoutClock(sql: string, row: Row): string {
  const body = nestedTokens(sql).find(({ text }) => text === "DO")?.start;
  const head = sql
    .slice(0, body)
    .replace(/ (STARTS|AT) '([^']*)'( ENDS '[^']*')?/, (whole, keyword, start, ends = "") => {
      const delay = delayOf(start, row);
      if (delay === undefined) return whole;
      const endsByClock =
        ends &&
        Number(row.lasts) % SECONDS_IN.MINUTE === 0 &&
        delayOf(ends.slice(0, -1), { after_creation: row.lasts });
      const end = endsByClock ? ` ENDS ${fromNow(delay + Number(row.lasts))}` : ends;
      return delay === 0 && keyword === "STARTS" ? end : ` ${keyword} ${fromNow(delay)}${end}`;
    });
  return head + sql.slice(body);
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
