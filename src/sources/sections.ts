import type { Dialect } from "../backend.js";
import type { Body, Direction, Directives } from "../migration.js";
import { refusal, type Statement, split } from "../sql/split.js";

/** The statements of a SQL migration that run in one direction. */
export function sqlSection(
  { file, rollbackFile }: Extract<Body, { type: "sql" }>,
  direction: Direction,
  dialect: Dialect,
): { statements: Statement[]; directives?: Directives } {
  const statements = split(file, dialect);
  const foreign = statements.find(({ section }) => section === "down");
  if (foreign)
    throw refusal(
      foreign,
      'this would run forwards. The line that begins a rollback has to be "-- migrate: rollback".',
    );
  const own = statements.filter(({ section }) => (section === "rollback") === (direction === "rollback"));
  const separate = direction === "rollback" ? rollbackFile() : undefined;
  // Markers in a rollback file say nothing: real ones begin with "-- migrate: apply".
  const others = separate ? split(separate, dialect) : [];
  if (!separate || others.length === 0) return { statements: own };
  const differs = own.length !== others.length || own.some(({ text }, index) => text !== others[index]?.text);
  if (own[0] && differs)
    throw refusal(own[0], `this rollback differs from the one in ${separate.name}. Keep one of them.`);
  return { statements: others, directives: separate.directives };
}
