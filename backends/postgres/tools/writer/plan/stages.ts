import type { Stage } from "../../../../../src/engine/schema-writer.js";
import { prerequisites, type Statement, type Step } from "./graph.js";

/** After these, a level of long statements that block nothing alternates with a transaction of brief ones. */
const [LABELS, EARLY, MAIN] = [0, 1, 2];

/** Returns the first level, from `level` on, that suits a statement. */
function levelFor({ pace }: Statement, level: number): number {
  const isLong = pace === "concurrent" || pace === "validation";
  return isLong === ((level - MAIN) % 2 === 1) ? level : level + 1;
}

/**
 * Says whether a step needs all of an earlier step's statements. A view needs only a column, and so is not left missing
 * while the column's NOT NULL is validated.
 */
function needsAll({ action, part }: Step, earlier: Step): boolean {
  const isKey = part.kind === "constraint" && part.type === "primary key";
  const isColumnOrCheck =
    earlier.part.kind === "column" || (earlier.part.kind === "constraint" && !earlier.part.claims);
  return !isColumnOrCheck || isKey || action === "drop" || ["sequence", "link", "column"].includes(part.kind);
}

/** Parts the statements of ordered steps into as few stages as their paces allow. */
export function stagesOf(first: readonly string[], steps: readonly Step[], last: readonly string[]): Stage[] {
  const levels: Statement[][] = [[], [], first.map((sql) => ({ sql }))];
  const add = (level: number, statement: Statement): void => {
    levels[level] ??= [];
    levels[level].push(statement);
  };
  const spans = new Map<Step, { start: number; end: number }>();
  for (const step of steps) {
    const waits = prerequisites(step).map((it) => spans.get(it)?.[needsAll(step, it) ? "end" : "start"] ?? MAIN);
    const start = Math.max(MAIN, ...waits);
    let end = start;
    for (const statement of step.statements) {
      if (statement.pace === "label") add(LABELS, statement);
      else if (statement.pace === "early") add(EARLY, statement);
      else {
        end = levelFor(statement, end);
        add(end, statement);
      }
    }
    spans.set(step, { start, end });
  }
  // A view that is made again must not be without its grants between two stages.
  const made = [...spans].filter(
    ([{ action, part, statements }]) => action === "make" && part.access && statements.length > 0,
  );
  const ending = Math.max(MAIN, ...made.map(([, { end }]) => end));
  for (const sql of last) add(ending, { sql });
  const [labels = [], ...rest] = levels;
  const others = rest.flat();
  const isUsed = ({ label = "" }: Statement): boolean =>
    others.some(({ sql }) => sql.includes(label.replaceAll("'", "''")));
  if (!labels.some(isUsed)) levels[MAIN]?.unshift(...labels.splice(0));
  return levels
    .filter((statements) => statements.length > 0)
    .map((statements) => ({
      statements: [
        ...(statements.some(({ unchecked }) => unchecked) ? [UNCHECKED] : []),
        ...withJoinedRetyping(statements),
      ],
      transactional: !statements.some(({ pace }) => pace === "early" || pace === "concurrent"),
    }));
}

/** The server rewrites a table once for each statement, however many of its columns change their type in it. */
function withJoinedRetyping(statements: readonly Statement[]): string[] {
  const texts: string[] = [];
  for (const [at, { sql, retypes }] of statements.entries()) {
    const joins = retypes !== undefined && retypes === statements[at - 1]?.retypes;
    texts.push(joins ? `${texts.pop()},\n  ${sql.slice(`ALTER TABLE ${retypes} `.length)}` : sql);
  }
  return texts;
}

const UNCHECKED = "SET check_function_bodies = false";
