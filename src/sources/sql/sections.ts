import type { Dialect } from "../../engine/backend.js";
import type { Body, Direction, Directives, Filling } from "../../migration.js";
import type { NamedText } from "../../text/position.js";
import { refusal, type Statement, split } from "../../text/sql/split.js";
import { FORMATS } from "../formats/index.js";
import { rollbackMarkerFor } from "../formats/lookup.js";
import { refuseUnfilled, splitFilled } from "../placeholders/fill.js";

type SqlBody = Extract<Body, { type: "sql" }>;

/**
 * Returns the statements of a SQL migration that run in one direction. The `directives` of a rollback file win over the
 * migration's, and those win over what is `inferred` in the way of another tool. `all` are the statements of the
 * migration's own file, in both directions.
 */
export function sqlSection(
  body: SqlBody,
  direction: Direction,
  dialect: Dialect,
  filling: Filling = { parameters: {} },
): { statements: Statement[]; all: Statement[]; directives?: Directives; inferred?: Directives } {
  const section = statementsFor(body, direction, dialect, filling);
  const outside =
    FORMATS.some((format) => format.turnsTransactionOff?.(body.file.text, direction)) ||
    (body.infersTransaction && refusesTransaction(section.statements, dialect));
  const implied = dialect.impliedDirectives?.(section.statements);
  const statements = body.withPrerequisites?.(section.statements, dialect) ?? section.statements;
  return { ...section, statements, inferred: outside ? { ...implied, transactional: false } : implied };
}

function refusesTransaction(statements: readonly Statement[], dialect: Dialect): boolean {
  const texts = statements.map(({ text }) => text);
  return (
    texts.some((text) => dialect.refusesTransaction?.(text, texts)) ||
    (texts.length > 0 && texts.every((text) => dialect.mayRefuseTransaction?.(text)))
  );
}

function statementsFor(
  { file, rollbackFile, client, placeholders }: SqlBody,
  direction: Direction,
  dialect: Dialect,
  filling: Filling,
): { statements: Statement[]; all: Statement[]; directives?: Directives } {
  const asWritten = client?.split ?? splitOnce;
  /** Only the statements that `runs` picks need values. */
  function read(source: NamedText, runs: (statement: Statement) => boolean): Statement[] {
    const found = placeholders?.(source, filling) ?? [];
    if (found.length === 0) return asWritten(source, dialect);
    const filled = splitFilled(source, found, dialect);
    for (const statement of filled.filter(runs)) refuseUnfilled(statement, found);
    return filled;
  }
  const isOwn = ({ section }: Statement): boolean => (section === "rollback") === (direction === "rollback");
  const statements = read(file, isOwn);
  const stray = statements.find(({ section }) => section === "stray");
  if (stray) {
    const marker = rollbackMarkerFor(file.text);
    throw refusal(
      stray,
      `this statement would run when the migration is applied. The line that begins a rollback has to be "${marker}".`,
    );
  }
  const own = statements.filter(isOwn);
  const separate = direction === "rollback" ? rollbackFile() : undefined;
  // Markers in a rollback file say nothing: real ones begin with "-- migrate: apply".
  const others = separate ? read(separate, () => true) : [];
  if (!separate || others.length === 0) return { statements: own, all: statements };
  const differs = own.length !== others.length || own.some(({ text }, index) => text !== others[index]?.text);
  if (own[0] && differs)
    throw refusal(own[0], `this rollback differs from the one in ${separate.name}. Keep one of them.`);
  return { statements: others, all: statements, directives: separate.directives };
}

const splits = new WeakMap<NamedText, { dialect: Dialect; statements: Statement[] }>();

/** The members of a squash share its files, and a file's rollback is read for storing whenever the file is applied. */
function splitOnce(file: NamedText, dialect: Dialect): Statement[] {
  const known = splits.get(file);
  const statements = known?.dialect === dialect ? known.statements : split(file, dialect);
  splits.set(file, { dialect, statements });
  return statements;
}
