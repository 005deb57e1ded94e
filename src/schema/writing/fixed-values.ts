import { resolveParameters } from "../../run/parameters.js";
import { tokensOf } from "../../text/sql/tokens.js";
import type { Workshop } from "./workshop.js";

/**
 * Gives a sentence for each parameter whose value stands in the new SQL. That SQL is written from a built schema, so it
 * has the value where the migrations have the parameter, and would give that value to every database.
 */
export function fixedParameters({ project, setup }: Workshop, statements: readonly string[]): string[] {
  const { dialect } = setup.toolkit;
  const values = Object.entries(resolveParameters(project, setup.parameters).values);
  if (values.length === 0) return [];
  const tokens = new Set(statements.flatMap((sql) => [...tokensOf(sql, dialect)].map(({ text }) => text)));
  return values
    .filter(
      ([, value]) =>
        value !== null && [String(value), `'${String(value).replaceAll("'", "''")}'`].some((it) => tokens.has(it)),
    )
    .map(
      ([name]) =>
        `The SQL contains the value of the parameter ${name} as a literal. Replace the literal with the parameter where the parameter is meant. Otherwise a database with another value gets this value too.`,
    );
}
