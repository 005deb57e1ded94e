import { MigrateError } from "../../src/errors.js";
import { locate } from "../../src/text/position.js";
import type { Statement } from "../../src/text/sql/split.js";
import { assignmentsOf, withoutStrings } from "./set.js";
import { variablesIn } from "./variables.js";

const PREPARED = /^(PREPARE|EXECUTE|(?:DEALLOCATE|DROP)\s+PREPARE)\s+`?(\w+)/i;
const INSERTS = /^(INSERT|REPLACE|CALL)\b/i;

/**
 * Settings and constant variables can simply be set again. A value that was read from the database cannot, since
 * the statements after it may have changed what it was read from. A migration that needs one does not resume.
 */
export function replay(done: readonly Statement[], rest: readonly Statement[]): Statement[] {
  /** Variables, and names of prepared statements. */
  const lost = new Set<string>();
  const replayed: Statement[] = [];
  const prepared = new Map<string, Statement>();
  for (const statement of done.flatMap(oneByOne)) {
    const { text, kind } = statement;
    const uses = variablesIn(text);
    const assigns = uses.some(({ assigned }) => assigned);
    const needs = uses.find(({ name, assigned }) => !assigned && lost.has(name))?.name;
    const repeatable = kind === "session" && !needs && !(assigns && withoutStrings(text).includes("("));
    for (const { name, assigned } of uses) {
      if (assigned && repeatable) lost.delete(name);
      else if (assigned || kind === "call") lost.add(name);
    }
    const { verb, name } = preparedIn(text);
    if (verb === "PREPARE") {
      // The stand-in serves a DEALLOCATE that is still to come.
      prepared.set(name, repeatable ? statement : { ...statement, text: `PREPARE ${name} FROM 'DO 0'` });
      lost[repeatable ? "delete" : "add"](name);
    } else if (verb) {
      if (verb !== "EXECUTE") prepared.delete(name);
    } else if (repeatable) replayed.push(statement);
    else if (kind === "session" && needs && !assigns) throw cannotResume(statement, needs);
  }
  refuseReaders(
    rest,
    lost,
    done.some(({ text }) => INSERTS.test(text)),
  );
  return [...replayed, ...prepared.values()];
}

/** One SET may hold both a setting that must be repeated and a value that cannot be. */
function oneByOne(statement: Statement): Statement[] {
  return assignmentsOf(statement.text)?.map((text) => ({ ...statement, text, kind: "session" })) ?? [statement];
}

function preparedIn(text: string): { verb: string; name: string } {
  const [, verb = "", name = ""] = PREPARED.exec(text) ?? [];
  return { verb: verb.toUpperCase(), name: name.toLowerCase() };
}

function refuseReaders(rest: readonly Statement[], lost: Set<string>, inserted: boolean): void {
  let idIsLost = inserted;
  for (const statement of rest) {
    const { text } = statement;
    const uses = variablesIn(text);
    const { verb, name } = preparedIn(text);
    const variable = uses.find((use) => !use.assigned && lost.has(use.name));
    if (variable) throw cannotResume(statement, variable.name);
    if (verb === "EXECUTE" && lost.has(name)) throw cannotResume(statement, `the prepared statement ${name}`);
    if (idIsLost && /\bLAST_INSERT_ID\s*\(\s*\)/i.test(text)) throw cannotResume(statement, "LAST_INSERT_ID()");
    for (const use of uses) lost.delete(use.name);
    if (verb === "PREPARE") lost.delete(name);
    idIsLost &&= !INSERTS.test(text);
  }
}

function cannotResume({ source, offset }: Statement, needed: string): MigrateError {
  const problem = `the migration cannot resume, since this statement needs ${needed}, whose value was lost when the earlier run ended.`;
  return new MigrateError(
    "PARTIAL_MIGRATION",
    `${locate(source, offset)}: ${problem} Add a statement above this one that computes the value again.`,
  );
}
