import type { Backend } from "../../../src/engine/backend.js";
import { MigrateError } from "../../../src/errors.js";
import { dialect } from "../dialect.js";

const NAME_BYTES = 63;

/**
 * Quotes a name, and throws if it is too long. The server cuts a long name short without an error, and it could then be
 * that of another role or database.
 */
export function quoteWhole(name: string): string {
  if (Buffer.byteLength(name) <= NAME_BYTES) return dialect.quoteName(name);
  throw new MigrateError("USAGE", `The name "${name}" is longer than PostgreSQL's ${NAME_BYTES} bytes.`);
}

/** Runs a query, and resolves to the values of its column `name`. */
export async function column(backend: Backend, query: string, ...values: string[]): Promise<string[]> {
  const { rows } = await backend.query(query, values.length > 0 ? { values } : undefined);
  return rows.map(({ name }) => String(name));
}
