import type { Backend } from "../../../src/engine/backend.js";
import { reasonOf } from "../../../src/errors.js";
import { dialect } from "../dialect.js";
import type { TargetDatabase } from "./target.js";

const { quoteName } = dialect;

const DATABASE_GRANT = /^GRANT ([A-Z_, ]+) ON (?:\*|`((?:[^`]|``)+)`)\.\* TO /;

/** In a grant, a database's name is a pattern as for LIKE. */
function covers(pattern: string, database: string, foldsCase: boolean): boolean {
  const source = pattern.replace(/\\?./gsu, (part) => {
    if (part === "%" || part === "_") return part === "%" ? ".*" : ".";
    return part.replace(/^\\(?=.)/s, "").replace(/[$()*+.?[\\\]^{|}]/, "\\$&");
  });
  return new RegExp(`^${source}$`, foldsCase ? "isu" : "su").test(database);
}

/**
 * Lists the privileges of `wanted` that neither the user nor an active role has on the whole of a database or, without
 * one, on the whole server. The server hides objects from a user who lacks them, without an error.
 */
export async function missingPrivileges(
  backend: Backend,
  { foldsCase }: TargetDatabase,
  database: string | undefined,
  wanted: readonly string[],
): Promise<string[]> {
  // Only a server that checks no privileges refuses to list them.
  const result = await backend
    .query("SHOW GRANTS")
    .catch((error: unknown) => (reasonOf(error) ? Promise.reject(error) : undefined));
  if (!result) return [];
  const held = result.rows.flatMap((row) => {
    const [, list, pattern] = DATABASE_GRANT.exec(String(Object.values(row)[0])) ?? [];
    const applies = !pattern || (database !== undefined && covers(pattern.replaceAll("``", "`"), database, foldsCase));
    return list && applies ? list.split(/, ?/) : [];
  });
  return held.includes("ALL PRIVILEGES") ? [] : [...new Set(wanted)].filter((it) => !held.includes(it));
}

/**
 * Returns the statement that gives the user these privileges on a database, or on all whose names begin with `name`.
 */
export function grantStatement(
  { account }: TargetDatabase,
  privileges: readonly string[],
  name: string,
  scope: "exact" | "prefix" = "exact",
): string {
  const at = account.lastIndexOf("@");
  const pattern = scope === "prefix" ? `${name.replace(/[\\%_]/g, "\\$&")}%` : name;
  const user = `${quoteName(account.slice(0, at))}@${quoteName(account.slice(at + 1))}`;
  return `GRANT ${privileges.join(", ")} ON ${quoteName(pattern)}.* TO ${user};`;
}
