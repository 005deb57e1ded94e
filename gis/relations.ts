import { type Db, MigrateError } from "../src/index.js";
import { qualified, quoteName } from "./sql-text.js";

/** A table or a view. */
export interface Relation {
  oid: string;
  schema: string;
  name: string;
}

const PART = '"(?:[^"]|"")+"';
const DOTTED = new RegExp(String.raw`^(?:(${PART}|[^."]+)\.)?(${PART}|.+)$`, "s");

/** Returns a name without the double quotes in which SQL would need it. */
export function unquoted(name: string): string {
  return new RegExp(`^${PART}$`).test(name) ? name.slice(1, -1).replaceAll('""', '"') : name;
}

export function requirePostgres(db: Db, what: string): void {
  if (db.engine !== "postgresql")
    throw new MigrateError("UNSUPPORTED", `${what} needs PostgreSQL, and this database is ${db.engine}.`);
}

/**
 * Finds `name` or `schema.name`. The name counts as it is written and, failing that, in lower case, as SQL reads it.
 * A name without a schema is sought in `firstSchema`, if that is given, and then along the search path.
 */
export async function findRelation(db: Db, written: string, firstSchema?: string): Promise<Relation> {
  const [, schema, name = ""] = DOTTED.exec(written) ?? [];
  const folded = (part: string): string => (unquoted(part) === part ? part.toLowerCase() : unquoted(part));
  const candidates = [unquoted, folded].flatMap((read) => {
    const within = (it: string): string => qualified({ schema: it, name: read(name) });
    if (schema) return [within(read(schema))];
    return [...(firstSchema ? [within(firstSchema)] : []), quoteName(read(name))];
  });
  for (const candidate of name ? new Set(candidates) : []) {
    const [found] = await db.sql<Relation>`
      SELECT c.oid::text, n.nspname::text AS schema, c.relname::text AS name
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE c.oid = to_regclass(${candidate}::text) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')`;
    if (found) return found;
  }
  throw new MigrateError("SCHEMA_ERROR", `The table "${written}" does not exist.`);
}
