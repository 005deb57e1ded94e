import { type Backfill, backfillOf } from "../../backfill.js";
import type { Dialect } from "../../engine/backend.js";
import { quotedPath, type TablePath } from "../../engine/table-keys.js";
import { MigrateError } from "../../errors.js";
import { type Statement, split } from "../../text/sql/split.js";
import { nameOf, tokensOf } from "../../text/sql/tokens.js";
import { type BackfillTask, kindOf, leavesOf, type Task } from "../task.js";

const DEFAULT_BATCH_SIZE = 1000;
const PART = '("(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`\\0][^.\\0]*)';
const PATH = new RegExp(`^(?:${PART}\\.)?${PART}$`);

const refusal = (place: string, problem: string): MigrateError =>
  new MigrateError("BAD_MIGRATION", `${place}: ${problem}`);

/** Replaces each function that stands for a backfill with the backfill's task. `name` is that of the migration's file. */
export function withBackfills(tasks: readonly Task[], name: string, dialect: Dialect): Task[] {
  let begun = false;
  return tasks.map((task) => {
    if (["begin", "commit", "rollback"].includes(kindOf(task))) begun = kindOf(task) === "begin";
    if (["lock", "unlock"].includes(kindOf(task))) begun = kindOf(task) === "lock";
    const [backfill] = leavesOf(task).flatMap((leaf) => (leaf.type === "function" && backfillOf(leaf.run)) || []);
    if (!backfill) return task;
    const place = `${name}, backfill of ${backfill.table}`;
    if (task.type === "block") throw refusal(place, "a backfill commits each batch, so it cannot have ignoreErrors.");
    if (begun) throw refusal(place, "a backfill commits each batch, so it cannot follow an open BEGIN or LOCK TABLES.");
    return taskOf(backfill, place, dialect);
  });
}

function taskOf(backfill: Backfill, place: string, dialect: Dialect): BackfillTask {
  const { table, set, where, batchSize = DEFAULT_BATCH_SIZE } = backfill;
  const path = pathOf(table, place);
  for (const [option, text] of Object.entries({ set, where })) {
    if (text !== undefined && !isOnePiece({ name: `${place}, ${option}`, text }, dialect))
      throw refusal(place, `"${option}" must be one piece of an UPDATE, with its brackets in pairs and no semicolon.`);
  }
  // A line break ends a comment that closes one of the pieces.
  const condition = where === undefined ? "1 = 1" : `(${where}${/--|#/.test(where) ? "\n" : ""})`;
  const text = `UPDATE ${quotedPath(path, dialect.quoteName)}\nSET ${set}\nWHERE ${condition}`;
  const statement = split({ name: place, text }, dialect)[0] as Statement;
  return { type: "backfill", table, path, statement, assigned: assignedIn(set, dialect), batchSize };
}

function pathOf(table: string, place: string): TablePath {
  const [, schema, name] = PATH.exec(table) ?? [];
  if (name === undefined) throw refusal(place, '"table" must be a name, or a schema and a name with a dot between.');
  const unquoted = (part: string): string => {
    const quote = part.charAt(0);
    return /["`]/.test(quote) ? part.slice(1, -1).replaceAll(quote + quote, quote) : part;
  };
  return { schema: schema && unquoted(schema), name: unquoted(name) };
}

/** A piece that closed a bracket of ours would take the batch's range out of the condition. */
function isOnePiece(source: Statement["source"], dialect: Dialect): boolean {
  // Splitting also refuses a quote or a comment that is never closed.
  if (split(source, dialect).length !== 1) return false;
  let depth = 0;
  for (const { text } of tokensOf(source.text, dialect)) {
    if (text === "(") depth++;
    if (text === ";" || (text === ")" && --depth < 0)) return false;
  }
  return depth === 0;
}

/** Lists the names that stand before the equals sign of each assignment, in lower case. */
function assignedIn(set: string, dialect: Dialect): string[] {
  const names: string[] = [];
  let [depth, isTarget] = [0, true];
  for (const token of tokensOf(set, dialect)) {
    const { type, text } = token;
    if (text === "(" || text === "[") depth++;
    else if (text === ")" || text === "]") depth--;
    else if (depth === 0 && (text === "," || text === "=")) isTarget = text === ",";
    // SQLite takes a string for a name here.
    else if (isTarget && type !== "symbol") names.push(nameOf(type === "string" ? { ...token, type: "name" } : token));
  }
  return names;
}
