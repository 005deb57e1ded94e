import type { Backend } from "../../../src/engine/backend.js";
import { MigrateError } from "../../../src/errors.js";
import { printable } from "../../../src/text/phrases.js";
import { dialect } from "../dialect.js";
import { firstRowAsBytes } from "../drivers/mysql2.js";
import { translate } from "../errors.js";
import { type Bytes, toBytes } from "./bytes.js";
import { qualified, type StoredObject } from "./inventory.js";
import type { TargetDatabase } from "./target.js";

const { quoteName } = dialect;

/**
 * The definition of an object, with all that it takes to create the object again. Views, routines, triggers and events
 * cannot move between databases.
 */
export interface Definition extends StoredObject {
  /** The CREATE statement, in the character set of the client that first sent it. */
  text: Bytes;
  sqlMode: string;
  /** The other session variables that the server stores with the object, as assignments. */
  settings: string[];
  /** The default collation that the database had when the object was created. */
  databaseCollation: string | undefined;
}

export function isRoutine({ kind }: StoredObject): boolean {
  return /^(FUNCTION|PROCEDURE|PACKAGE)/.test(kind);
}

/** MariaDB knows packages only in its Oracle mode. */
function aboutKind(kind: string, statement: string): string {
  return kind.startsWith("PACKAGE") ? `SET sql_mode = ORACLE\n;\n${statement}\n;\nSET sql_mode = ''` : statement;
}

/** The driver would decode the text, so the server is asked for its bytes, as the dump programs do. */
async function showCreate(
  backend: Backend,
  database: string,
  { kind, name }: StoredObject,
): Promise<Record<string, Bytes | undefined>> {
  await backend.query(`SET character_set_results = binary, sql_mode = '${kind.startsWith("PACKAGE") ? "ORACLE" : ""}'`);
  try {
    return await firstRowAsBytes(backend.raw, `SHOW CREATE ${kind} ${qualified(database, name)}`);
  } catch (error) {
    throw translate(error);
  } finally {
    await backend.query("SET character_set_results = utf8mb4, sql_mode = ''");
  }
}

export async function definitionsOf(
  backend: Backend,
  database: string,
  objects: readonly StoredObject[],
): Promise<Definition[]> {
  const definitions: Definition[] = [];
  for (const object of objects) {
    const row = await showCreate(backend, database, object);
    const text = Object.entries(row).find(([column]) => /^(Create |SQL Original)/.test(column))?.[1];
    if (!text) {
      const problem = `This user may not read the ${object.kind.toLowerCase()} ${printable(object.name)}`;
      const advice = "Restore as the user who defined that object, or drop the object first.";
      throw new MigrateError("UNSUPPORTED", `${problem}, so a restore that failed could not put it back. ${advice}`);
    }
    const settings = ["character_set_client", "collation_connection", "time_zone"].flatMap((variable) =>
      row[variable] ? `${variable} = '${row[variable]}'` : [],
    );
    definitions.push({
      ...object,
      text,
      sqlMode: row.sql_mode ?? "",
      settings,
      databaseCollation: row["Database Collation"],
    });
  }
  return definitions;
}

export function dropping({ kind, name }: StoredObject): Bytes {
  return toBytes(aboutKind(kind, `DROP ${kind} IF EXISTS ${quoteName(name)}`));
}

/** Returns the statements that create an object in the current database, whose default collation is `collation`. */
export function creating({ text, sqlMode, settings, databaseCollation }: Definition, collation: string): Bytes[] {
  const statements = [
    `SET ${[`sql_mode = '${sqlMode}'`, ...settings].join(", ")}`,
    text,
    "SET NAMES utf8mb4, sql_mode = ''",
  ];
  if ((databaseCollation ?? collation) === collation) return statements;
  return [`ALTER DATABASE COLLATE ${databaseCollation}`, ...statements, `ALTER DATABASE COLLATE ${collation}`];
}

/** Returns those of `definitions` that `others` does not have exactly so. A new package always needs its body anew. */
export function notIn(definitions: readonly Definition[], others: readonly Definition[]): Definition[] {
  const known = new Set(others.map((it) => JSON.stringify(it)));
  return definitions.filter((it) => it.kind.startsWith("PACKAGE") || !known.has(JSON.stringify(it)));
}

/**
 * Returns the statements that turn the definitions `present` into those `wanted`, which are created in their order.
 * Dropping a routine revokes the grants on it, so one that is the same is left alone, and MariaDB replaces one that
 * differs.
 */
export function converging(
  { collation, isMariaDb }: Pick<TargetDatabase, "collation" | "isMariaDb">,
  present: readonly Definition[],
  wanted: readonly Definition[],
): Bytes[] {
  const isReplaced = (old: Definition): boolean =>
    isMariaDb && isRoutine(old) && wanted.some(({ kind, name }) => kind === old.kind && name === old.name);
  const obsolete = notIn(present, wanted).filter((it) => !isReplaced(it));
  const missing = notIn(wanted, present).map((it) =>
    isReplaced(it) ? { ...it, text: it.text.replace(/^CREATE /, "CREATE OR REPLACE ") } : it,
  );
  // Triggers go last to first, so that those that remain after a failure are still in their order.
  return [...obsolete.reverse().map(dropping), ...missing.flatMap((it) => creating(it, collation))];
}

/** Reads the CREATE statement of a table. */
export async function tableDefinition(backend: Backend, database: string, name: string): Promise<Bytes> {
  return (await showCreate(backend, database, { kind: "TABLE", name }))["Create Table"] ?? "";
}
