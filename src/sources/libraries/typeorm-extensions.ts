import type { Session } from "./session.js";

interface Extension {
  name: string;
  /** Matches SQL, as TypeORM generates it, that uses the extension. */
  use: RegExp;
  /** A query that has a row if the database can run such SQL already. */
  present: string;
}

function forType(type: string, name = type): Extension {
  const use = new RegExp(`("|\\bTYPE)\\s+${type}\\b`, "i");
  return { name, use, present: `SELECT FROM pg_catalog.pg_type WHERE typname = '${type}'` };
}

function forFunction(routine: string, name: string): Extension {
  const use = new RegExp(`\\b${routine}\\(`, "i");
  return { name, use, present: `SELECT FROM pg_catalog.pg_proc WHERE proname = '${routine}'` };
}

const EXTENSIONS: readonly Extension[] = [
  forFunction("uuid_generate_v4", "uuid-ossp"),
  forFunction("gen_random_uuid", "pgcrypto"),
  ...["citext", "hstore", "cube", "ltree", "vector"].map((type) => forType(type)),
  forType("halfvec", "vector"),
  forType("geometry", "postgis"),
  forType("geography", "postgis"),
  {
    name: "btree_gist",
    use: /\bEXCLUDE\s+USING\s+gist\b.*\bWITH\s+(=|<>)/is,
    present: "SELECT FROM pg_catalog.pg_extension WHERE extname = 'btree_gist'",
  },
];

/**
 * TypeORM installs the PostgreSQL extensions that the entities need whenever it connects, so the migrations that it
 * generates never do. This function installs those that a statement is about to need.
 */
export async function installExtensionsFor(session: Session, text: string): Promise<void> {
  if (
    !/\b(CREATE|ALTER)\s+TABLE\b/i.test(text) ||
    /\bCREATE\s+(EXTENSION|TYPE|DOMAIN|(OR\s+REPLACE\s+)?FUNCTION)\b/i.test(text)
  )
    return;
  const code = text.replace(/'[^']*'/g, "''");
  for (const { name, use, present } of EXTENSIONS) {
    if (!use.test(code) || (await session.execute(present)).rows.length > 0) continue;
    await session.execute(`CREATE EXTENSION IF NOT EXISTS "${name}"`);
  }
}
