import type { Backend } from "../../../../src/engine/backend.js";
import type { Row } from "../../../../src/migration.js";
import { dialect } from "../../dialect.js";

/** Runs a prepared statement with these values for `$1` and the following parameters. */
export type Prepared = (...values: string[]) => Promise<Row[]>;

let count = 0;

/** Prepares a query for the rest of the session. Planning a query of the catalogues takes longer than running it. */
export async function prepare(backend: Backend, query: string): Promise<Prepared> {
  const name = `follow_${++count}`;
  await backend.query(`PREPARE ${name} AS ${query}`);
  return async (...values) => (await backend.query(`EXECUTE ${name} (${values.map(dialect.quoteText)})`)).rows;
}
