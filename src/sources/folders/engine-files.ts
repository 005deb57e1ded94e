import { accessFor, engineFor } from "../../config/engines.js";
import type { Settings } from "../../config/settings.js";
import type { Migration } from "../../migration.js";
import { UP } from "../layouts/pairs.js";
import { integerVersion } from "../layouts/versions.js";
import { leaveOut } from "./leave-out.js";

/** pop's names for engines, each with the URL scheme that it stands for. */
const SCHEMES = new Map([
  ...["postgres", "postgresql", "pg", "pgx"].map((word) => [word, "postgresql"] as const),
  ...["cockroach", "cockroachdb", "crdb"].map((word) => [word, "cockroach"] as const),
  ...["sqlite", "sqlite3"].map((word) => [word, "sqlite"] as const),
  ...["mysql", "mariadb"].map((word) => [word, word] as const),
]);

/**
 * Chooses among `N_name.ENGINE.up.sql` files, as pop does. The engine's own file wins over the one of the same version
 * that names no engine, and those of other engines are left out. `scheme` is for a command that has no database.
 */
export function forEngine(migrations: readonly Migration[], settings: Settings, scheme?: string): readonly Migration[] {
  if (!migrations.some(schemeIn)) return migrations;
  const wanted = scheme ?? schemeOf(settings);
  if (wanted === undefined) return migrations;
  const engineOf = (it: string): string => engineFor(it)?.name ?? it;
  const engine = engineOf(wanted);
  function rank(migration: Migration): number {
    const own = schemeIn(migration);
    if (own === undefined) return 1;
    return own === wanted ? 3 : engineOf(own) === engine ? 2 : 0;
  }
  const versions = new Map<string, Migration[]>();
  for (const migration of migrations.filter(isPair)) {
    const key = `${integerVersion(migration.id)} ${migration.source}`;
    versions.set(key, [...(versions.get(key) ?? []), migration]);
  }
  const leftOut = [...versions.values()].flatMap((files) => {
    const best = Math.max(1, ...files.map(rank));
    const chosen = files.find((it) => rank(it) === best);
    return files.filter((it) => rank(it) < best).map((it) => [it, chosen] as const);
  });
  return leaveOut(migrations, new Map(leftOut));
}

/** Returns an id without the engine that it names, so that the files which stand in for each other have the same one. */
export function withoutEngine(id: string): string {
  return id.replace(/\.(\w+)(\.autocommit)?$/, (suffix, word: string) => (SCHEMES.has(word) ? "" : suffix));
}

/** An id that ends in `.up` was read as yoyo reads it. */
function isPair({ id, name }: Migration): boolean {
  return name.endsWith(id + UP) && integerVersion(id) !== undefined;
}

function schemeIn(migration: Migration): string | undefined {
  const word = /\.(\w+?)(?:\.autocommit)?$/.exec(migration.id)?.[1];
  return word && isPair(migration) ? SCHEMES.get(word) : undefined;
}

function schemeOf(settings: Settings): string | undefined {
  try {
    const target = settings.target();
    return "url" in target ? target.url.scheme : accessFor(target.handle).engine.name;
  } catch {
    // A command that needs the database reports what is wrong with it.
    return settings.scheme();
  }
}
