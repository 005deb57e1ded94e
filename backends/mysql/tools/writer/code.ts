import { dialect } from "../../dialect.js";
import { type Code, cannotWrite, described, isSameName, named, type Schema, type Trigger } from "./model.js";
import { alreadyInOrder, neededFirst } from "./order.js";
import { asPrinted, type Statement } from "./statements.js";

const { quoteName } = dialect;

/** The change to the views, routines, triggers and events. */
export interface CodeChange {
  /** Creates the new objects, and replaces those that differ. */
  written: Statement[];
  dropped: Statement[];
  cautions: string[];
}

/** An object to write, and the object of that name that exists. */
type Rewrite = [after: Code, before: Code | undefined];

function counterpart<T extends Code>({ kind, name }: Code, others: readonly T[]): T | undefined {
  if (kind === "VIEW" || kind === "TRIGGER") return named(others, name);
  return others.find((it) => it.kind === kind && isSameName(it.name, name));
}

function isSame(one: Code, other: Code | undefined): boolean {
  return one.sql === other?.sql && one.sqlMode === other.sqlMode && one.timeZone === other.timeZone;
}

function settingsOf({ sql, sqlMode, timeZone }: Code): Omit<Statement, "sql"> {
  if (sqlMode === undefined) return { sql_mode: asPrinted(sql).sql_mode };
  return { sql_mode: `'${sqlMode}'`, time_zone: timeZone && `'${timeZone}'` };
}

/** MariaDB before 11.4 knows packages only in the mode that they were created in. */
export function dropCode(code: Code): Statement {
  const sql = `DROP ${code.kind} ${quoteName(code.name)}`;
  return code.kind.startsWith("PACKAGE") ? { ...settingsOf(code), sql } : { sql };
}

function changed(from: readonly Code[], to: readonly Code[]): Rewrite[] {
  return to.map((it): Rewrite => [it, counterpart(it, from)]).filter(([after, before]) => !isSame(after, before));
}

/** Replacing a package drops its body. */
function changedRoutines(from: readonly Code[], to: readonly Code[]): Rewrite[] {
  const packages = changed(from, to).flatMap(([after]) => (after.kind === "PACKAGE" ? after : []));
  return changed(
    from.filter(({ kind, name }) => kind !== "PACKAGE BODY" || !named(packages, name)),
    to,
  );
}

/** A new trigger fires after the others of its table and moment, unless it names the one that it precedes. */
function changedTriggers(from: readonly Trigger[], to: readonly Trigger[]): Rewrite[] {
  const essence = (it: Trigger): string =>
    JSON.stringify([it.name, it.table, it.moment, it.onlyColumns, it.body, it.sqlMode]);
  const existing = from.map(essence);
  const staying = alreadyInOrder(to, (it) => existing.indexOf(essence(it)));
  return to.flatMap((trigger, at): Rewrite[] => {
    if (staying.has(trigger)) return [];
    const { name, table, moment, body } = trigger;
    const next = to.slice(at).find((it) => staying.has(it) && it.table === table && it.moment === moment);
    const sql = next
      ? `${trigger.sql.slice(0, -body.length).trimEnd()} PRECEDES ${quoteName(next.name)} ${body}`
      : trigger.sql;
    return [[{ ...trigger, sql }, named(from, name)]];
  });
}

function tableOf(code: Code): unknown {
  return "table" in code ? code.table : undefined;
}

/** Replacing an object keeps the grants on it, and leaves no moment without it. MySQL can replace only a view. */
function isReplaceable([after, before]: Rewrite, isMariaDb: boolean): boolean {
  return before !== undefined && (after.kind === "VIEW" || (isMariaDb && tableOf(before) === tableOf(after)));
}

function rewriting(rewrite: Rewrite, isMariaDb: boolean): Statement[] {
  const [after, before] = rewrite;
  const settings = settingsOf(after);
  // MariaDB keeps the head of a trigger as it was typed, and OR REPLACE excludes IF NOT EXISTS.
  const replacement = after.sql.replace(/^(\s*TRIGGER\s+)IF\s+NOT\s+EXISTS\s+/i, "$1");
  if (isReplaceable(rewrite, isMariaDb)) return [{ ...settings, sql: `CREATE OR REPLACE ${replacement}` }];
  const created = { ...settings, sql: `CREATE ${after.sql}` };
  return before ? [{ ...dropCode(before), ...settings }, created] : [created];
}

function cautionsAbout(rewrite: Rewrite, isMariaDb: boolean): string[] {
  const [after, before] = rewrite;
  const subject = described(after.kind, after.name);
  const definer = after.otherDefiner ?? before?.otherDefiner;
  const cautions = definer
    ? [`The user who applies the migration becomes the definer of ${subject}. Add a DEFINER clause to keep ${definer}.`]
    : [];
  if (!before || isReplaceable(rewrite, isMariaDb) || after.kind === "EVENT") return cautions;
  const consequence =
    after.kind === "TRIGGER"
      ? "The trigger does not fire for a row that is written in between."
      : "Dropping a routine revokes every grant on it, so add a GRANT for each user who needs one.";
  return [...cautions, `The server cannot replace ${subject}, so it is dropped and created again. ${consequence}`];
}

export function changeCode(from: Schema, to: Schema): CodeChange {
  const views = changed(
    from.views,
    neededFirst(to.views, ({ sources }) => sources),
  );
  const broken = views.find(([{ name }]) => named(to.views, name)?.broken)?.[0];
  if (broken) {
    const problem =
      "The view uses a table, a column or a function that does not exist, so the server would not create it.";
    throw cannotWrite(described("view", broken.name), `${problem} Fix the view or drop it.`);
  }
  const rewrites = [
    ...changedRoutines(from.routines, to.routines),
    ...views,
    ...changedTriggers(from.triggers, to.triggers),
    ...changed(from.events, to.events),
  ];
  const gone = <T extends Code>(before: readonly T[], after: readonly Code[]): T[] =>
    before.filter((it) => !counterpart(it, after));
  const hasNewPackage = ({ name }: Code): boolean => rewrites.some(([it]) => it.kind === "PACKAGE" && it.name === name);
  const obsolete = [
    ...gone(from.events, to.events),
    // The triggers of a dropped table go with that table.
    ...gone(from.triggers, to.triggers).filter(({ table }) => named(to.tables, table)),
    ...gone(from.views, to.views),
    ...gone(from.routines, to.routines)
      .filter((it) => it.kind !== "PACKAGE BODY" || !hasNewPackage(it))
      .reverse(),
  ];
  return {
    written: rewrites.flatMap((it) => rewriting(it, to.isMariaDb)),
    dropped: obsolete.map(dropCode),
    cautions: rewrites.flatMap((it) => cautionsAbout(it, to.isMariaDb)),
  };
}
