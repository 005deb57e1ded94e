import { MigrateError } from "../../src/errors.js";
import type { Statement } from "../../src/sql/split.js";
import { locate } from "../../src/text/position.js";
import { variablesIn } from "./variables.js";

const PREPARED = /^(PREPARE|EXECUTE|(?:DEALLOCATE|DROP)\s+PREPARE)\s+`?(\w+)/i;
const INSERTS = /^(INSERT|REPLACE|CALL)\b/i;

/**
 * Settings and constant variables can simply be set again. A value that was read from the database cannot, since
 * the statements after it may have changed what it was read from. A migration that needs one does not resume.
 */
export function replay(done: readonly Statement[], rest: readonly Statement[]): Statement[] {
  const lost = new Set<string>();
  const replayed: Statement[] = [];
  const prepared = new Map<string, Statement>();
  for (const statement of done) {
    const { text, kind } = statement;
    const uses = variablesIn(text);
    const computed = /\(/.test(text.replace(/'[^']*'|"[^"]*"/g, "")) && uses.some(({ assigned }) => assigned);
    const repeatable =
      kind === "session" && !computed && !uses.some(({ name, assigned }) => !assigned && lost.has(name));
    for (const { name, assigned } of uses) {
      if (assigned && repeatable) lost.delete(name);
      else if (assigned || kind === "call") lost.add(name);
    }
    const [, verb, name = ""] = PREPARED.exec(text) ?? [];
    if (verb === undefined) {
      if (repeatable) replayed.push(statement);
    } else if (!/^EXECUTE/i.test(verb)) {
      const key = name.toLowerCase();
      // A stand-in, for a DEALLOCATE that is still to come.
      if (/^PREPARE/i.test(verb))
        prepared.set(key, repeatable ? statement : { ...statement, text: `PREPARE ${name} FROM 'DO 0'` });
      else prepared.delete(key);
      if (repeatable) lost.delete(key);
      else lost.add(key);
    }
  }
  refuseReaders(
    rest,
    lost,
    done.some(({ text }) => INSERTS.test(text)),
  );
  return [...replayed, ...prepared.values()];
}

function refuseReaders(rest: readonly Statement[], lost: Set<string>, inserted: boolean): void {
  let idIsLost = inserted;
  for (const { text, source, offset } of rest) {
    const uses = variablesIn(text);
    const [, verb = "", name = ""] = PREPARED.exec(text) ?? [];
    const needs = [
      ...uses.filter((use) => !use.assigned && lost.has(use.name)).map((use) => use.name),
      ...(/^EXECUTE/i.test(verb) && lost.has(name.toLowerCase()) ? [`the prepared statement ${name}`] : []),
      ...(idIsLost && /\bLAST_INSERT_ID\s*\(\s*\)/i.test(text) ? ["LAST_INSERT_ID()"] : []),
    ];
    if (needs.length > 0) {
      const problem = `the migration cannot resume, since this needs ${needs[0]}, whose value ended with the earlier run.`;
      throw new MigrateError(
        "PARTIAL_MIGRATION",
        `${locate(source, offset)}: ${problem} Work the value out again above this statement.`,
      );
    }
    for (const use of uses) lost.delete(use.name);
    if (/^PREPARE/i.test(verb)) lost.delete(name.toLowerCase());
    idIsLost &&= !INSERTS.test(text);
  }
}
