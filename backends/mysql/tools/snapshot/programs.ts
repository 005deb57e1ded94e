import type { Backend } from "../../../../src/engine/backend.js";
import type { SchemaObject, Timing } from "../../../../src/engine/schema-object.js";
import type { Row } from "../../../../src/migration.js";
import { fromShown, nestedTokens, type ObjectIdentity, type Shown, withCommentApart } from "./shown.js";

/**
 * Describes an object's definer as one of its privileges. MySQL has no owners, but a view or a stored program runs with
 * the rights of its definer.
 */
export function definerOf({ kind, table, name }: ObjectIdentity, definer: unknown): SchemaObject {
  return { kind: "privileges", table, name: `${kind} ${name} DEFINER`, definition: String(definer) };
}

const QUOTED = '(?:`(?:[^`]|``)*`|"(?:[^"]|"")*"|[^\\s@]+)';
const DEFINER = new RegExp(`DEFINER=${QUOTED}(?:@${QUOTED})? `);

export function withoutDefiner(statement: string): string {
  return statement.replace(DEFINER, "").replace(/^CREATE /, "");
}

/** A stored program runs in the mode that it was created in. Some drivers add IGNORE_SPACE to every session's. */
function withMode(definition: string, { row }: Shown): string {
  const modes = String(row.sql_mode ?? "").split(",");
  // Oracle's MySQL stores the semicolon after a body that was sent together with other statements.
  return `${definition.replace(/\s*;$/, "")}\nSQL_MODE '${modes.filter((mode) => mode !== "IGNORE_SPACE")}'`;
}

/** Reads the functions, the procedures and MariaDB's packages. */
export async function routines(backend: Backend): Promise<SchemaObject[]> {
  const { rows } = await backend.query(
    `SELECT routine_type AS type, routine_name AS name, routine_comment AS note, definer AS owner
     FROM information_schema.routines WHERE routine_schema = DATABASE()`,
  );
  const objects: SchemaObject[] = [];
  for (const { type, name, note, owner } of rows) {
    const subject: ObjectIdentity = { kind: "functions", name: `${type} ${name}` };
    const read = (shown: Shown): SchemaObject[] => {
      const text = withoutDefiner(shown.statement);
      const bare = note ? text.replace(/\s+COMMENT '(?:[^'\\]|''|\\.)*'/s, "") : text;
      return [{ ...subject, definition: withMode(bare, shown) }];
    };
    objects.push(...(await fromShown(backend, [String(type), String(name)], subject, read)), definerOf(subject, owner));
    if (note) objects.push({ kind: "comments", name: `functions ${subject.name}`, definition: String(note) });
  }
  return objects;
}

export async function triggers(backend: Backend): Promise<SchemaObject[]> {
  const { rows } = await backend.query(
    `SELECT trigger_name AS name, event_object_table AS tbl, definer AS owner,
       CONCAT_WS(' ', action_timing, event_manipulation, 'ON', event_object_table, CONCAT('#', action_order)) AS head
     FROM information_schema.triggers WHERE trigger_schema = DATABASE()`,
  );
  const objects: SchemaObject[] = [];
  for (const { name, tbl, owner, head } of rows) {
    const subject: ObjectIdentity = { kind: "triggers", table: String(tbl), name: String(name) };
    // The server keeps the whole statement as it was typed. Only the body is taken from it, since the catalogue's copy
    // of that has lost its escapes.
    const read = (shown: Shown): SchemaObject[] => {
      const tokens = nestedTokens(shown.statement, String(shown.row.sql_mode));
      const words = tokens.map(({ text }) => text.toUpperCase());
      const each = words.findIndex((word, at) => word === "EACH" && words[at + 1] === "ROW");
      // MariaDB 11.8 can fire a trigger for some columns only.
      const of = words.slice(0, each).indexOf("OF");
      const columns = of === -1 ? [] : tokens.slice(of, words.indexOf("ON", of)).map(({ text }) => text);
      const body = shown.statement.slice(tokens[each + 1]?.end).trim();
      return [{ ...subject, definition: withMode([head, ...columns, body].join(" "), shown) }];
    };
    objects.push(...(await fromShown(backend, ["TRIGGER", subject.name], subject, read)), definerOf(subject, owner));
  }
  return objects;
}

/** The times of a schedule are in the event's zone, and those of its creation in the session's. */
function secondsToStart(moment: string): string {
  const inZone = `COALESCE(CONVERT_TZ(${moment}, @@time_zone, time_zone), ${moment})`;
  return `TIMESTAMPDIFF(SECOND, ${inZone}, COALESCE(starts, execute_at))`;
}

/** Columns for a query of information_schema.events, which tell whether a schedule came from the clock. */
export const SCHEDULE_COLUMNS = `${secondsToStart("created")} AS after_creation,
  ${secondsToStart("last_altered")} AS after_change, TIMESTAMPDIFF(SECOND, starts, ends) AS lasts`;

export async function events(backend: Backend): Promise<SchemaObject[]> {
  const { rows } = await backend.query(
    `SELECT event_name AS name, definer AS owner, ${SCHEDULE_COLUMNS}
     FROM information_schema.events WHERE event_schema = DATABASE()`,
  );
  const objects: SchemaObject[] = [];
  for (const row of rows) {
    const subject: ObjectIdentity = { kind: "events", name: String(row.name) };
    const read = (shown: Shown): SchemaObject[] => {
      const text = withoutDefiner(shown.statement);
      const body = nestedTokens(text).find((token) => token.text === "DO")?.start;
      const [own, ...comment] = withCommentApart(subject, text.slice(0, body));
      const definition = `${withMode(`${own?.definition}${text.slice(body)}`, shown)} TIME_ZONE '${shown.row.time_zone}'`;
      return [{ ...subject, definition, timing: timingOf(definition, row) }, ...comment];
    };
    objects.push(...(await fromShown(backend, ["EVENT", subject.name], subject, read)), definerOf(subject, row.owner));
  }
  return objects;
}

/**
 * An event without STARTS starts when it is created, and many start at NOW() plus an interval. A time that is a whole
 * number of minutes after the event was defined is taken for one of those. A start before that moment counts as that
 * moment, since a restored event is created anew with its old start.
 */
function timingOf(definition: string, { after_creation, after_change, lasts }: Row): Timing {
  const isRound = (seconds: number): boolean => seconds >= 0 && seconds % 60 === 0;
  const delay = [after_creation, after_change].map(Number).find(isRound);
  const relative = definition.replace(/ (STARTS|AT) '[^']*'( ENDS '[^']*')?/, (_, keyword: string, ends = "") => {
    const end = ends && isRound(Number(lasts)) && delay !== undefined ? ` ENDS +${lasts}` : ends;
    return ` ${keyword} +${delay ?? Math.max(0, Number(after_creation))}${end}`;
  });
  return { relative, fromClock: delay !== undefined };
}
