import type { Backend } from "../../../../src/engine/backend.js";
import { type Kind, type SchemaObject, toSchemaObject, UNLISTED } from "../../../../src/engine/schema-object.js";
import { DatabaseError } from "../../../../src/errors.js";
import { matchesLike } from "../../../../src/text/like.js";

/** The catalogue leaves out, without a word, the objects on which the user has none of these privileges. */
const NEEDED_TO_LIST: [Kind, string[]][] = [
  ["tables", ["SELECT", "INSERT", "UPDATE", "REFERENCES"]],
  ["functions", ["EXECUTE", "ALTER ROUTINE", "CREATE ROUTINE", "SHOW_ROUTINE", "SHOW CREATE ROUTINE"]],
  ["triggers", ["TRIGGER"]],
  ["events", ["EVENT"]],
];

const ON_DATABASE = /^(GRANT|REVOKE) ([A-Z_, ]+) ON (?:\*|`((?:[^`]|``)+)`)\.\* (?:TO|FROM) .*?( WITH GRANT OPTION|$)/s;

/** Says whether the user, with its active roles, has a privilege on the whole of a database. */
export type Rights = (privilege: string, database: string) => boolean;

export async function rightsOf(backend: Backend): Promise<Rights> {
  const { rows } = await backend.query("SHOW GRANTS");
  const lines = rows.flatMap((row) => {
    const [, verb, list = "", pattern = "%", grantable] = ON_DATABASE.exec(String(Object.values(row)[0])) ?? [];
    const privileges = [...list.split(/, ?/), ...(grantable ? ["GRANT OPTION"] : [])];
    return verb ? [{ verb, privileges, covers: matchesLike(pattern.replaceAll("``", "`")) }] : [];
  });
  return (privilege, database) => {
    const names = privilege === "GRANT OPTION" ? [privilege] : [privilege, "ALL PRIVILEGES"];
    const relevant = lines.filter((it) => it.covers(database) && it.privileges.some((name) => names.includes(name)));
    return relevant.length > 0 && relevant.every(({ verb }) => verb === "GRANT");
  };
}

/** Returns an unread object for each kind of which the user may not see every object. */
export function unlistedKinds(has: Rights, database: string): SchemaObject[] {
  return NEEDED_TO_LIST.flatMap(([kind, privileges]) => {
    if (privileges.some((it) => has(it, database)) || (kind === "functions" && has("SELECT", "mysql"))) return [];
    const unread = `The user lacks the ${privileges[0]} privilege on the database, and so may not see every object of this kind.`;
    return [{ kind, name: UNLISTED, definition: "", unread }];
  });
}

/**
 * Reads the grants on single tables, columns and routines. Grants on the whole database are no part of what it holds.
 */
export async function grants(backend: Backend): Promise<SchemaObject[]> {
  const to = "' TO ', User, IF(Host = '', '', CONCAT('@', Host))";
  const queries = [
    `SELECT Table_name AS tbl, CONCAT('tables ', Table_name, ${to}) AS name, Table_priv AS definition
     FROM mysql.tables_priv WHERE Db = DATABASE() AND Table_priv <> ''`,
    `SELECT Table_name AS tbl, Column_name AS col, CONCAT('columns ', Table_name, '.', Column_name, ${to}) AS name,
       Column_priv AS definition
     FROM mysql.columns_priv WHERE Db = DATABASE()`,
    `SELECT CONCAT('functions ', Routine_type, ' ', Routine_name, ${to}) AS name, Proc_priv AS definition
     FROM mysql.procs_priv WHERE Db = DATABASE()`,
  ];
  const objects: SchemaObject[] = [];
  try {
    for (const query of queries)
      objects.push(...(await backend.query(query)).rows.map((row) => toSchemaObject({ ...row, kind: "privileges" })));
    return objects;
  } catch (error) {
    if (!(error instanceof DatabaseError) || error.reason) throw error;
    const unread = "The user cannot read the grant tables of the mysql database.";
    return [{ kind: "privileges", name: UNLISTED, definition: "", unread }];
  }
}
