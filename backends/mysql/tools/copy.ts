import type { Backend } from "../../../src/engine/backend.js";
import { DatabaseError } from "../../../src/errors.js";
import type { Row } from "../../../src/migration.js";
import { dialect } from "../dialect.js";
import { fromBytes, toBytes } from "./bytes.js";
import { creating, definitionsOf, tableDefinition } from "./definitions.js";
import { holdsData, objectsOf, qualified } from "./inventory.js";
import { snapshot } from "./snapshot.js";

const { quoteName, quoteText } = dialect;

/** The statements that copy a database into an empty one on the same server, without the engine's programs. */
export interface CopyPlan {
  /** The name of the database that is copied. It must be one that no definition contains by chance. */
  source: string;
  /** For each object, the statements that create it. They name the source wherever the object names its own database. */
  objects: string[][];
  /** The statements that copy the rows. */
  rows: string[];
  /** The statements for the triggers, which come last so that the rows do not fire them. */
  triggers: string[];
}

/** The rows of any other storage engine lie elsewhere, or do not outlast a restart. */
const PLAIN_ENGINES = /^(InnoDB|MyISAM|Aria)$/i;
/** A table may hold an id of 0, 31 February, or a row from before one of its constraints. */
const FOR_ANY_ROW = `SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES', foreign_key_checks = 0, time_zone = '+00:00'
  /*M!100201 , check_constraint_checks = 0 */`;

const select = async (backend: Backend, query: string): Promise<Row[]> => (await backend.query(query)).rows;

/** Plans a copy of the connection's database. Resolves to nothing if the database holds something that cannot be copied. */
export async function planCopy(backend: Backend, source: string): Promise<CopyPlan | undefined> {
  await backend.query("SET sql_quote_show_create = 1, sql_select_limit = 18446744073709551615, time_zone = '+00:00'");
  const all = await objectsOf(backend);
  const [{ collation, comment } = {}] = await select(
    backend,
    `SELECT default_collation_name AS collation /*M!100500 , schema_comment AS comment */
     FROM information_schema.schemata WHERE schema_name = DATABASE()`,
  );
  const tables = await select(
    backend,
    "SELECT engine AS engine, table_type AS type FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type <> 'VIEW'",
  );
  // An event would go on changing the source, and a copy of a versioned table would lack its past.
  const isOdd = ({ engine, type }: Row): boolean => !PLAIN_ENGINES.test(String(engine)) || type === "SYSTEM VERSIONED";
  if (tables.some(isOdd) || all.some(({ kind }) => kind === "EVENT")) return undefined;

  const stored = all.filter(holdsData);
  const creations = [[`ALTER DATABASE COLLATE ${collation}`]];
  if (comment) creations.push([toBytes(`ALTER DATABASE COMMENT '${String(comment).replace(/['\\]/g, "$&$&")}'`)]);
  for (const { name } of stored) creations.push([await tableDefinition(backend, source, name)]);
  const triggers: string[] = [];
  for (const definition of await definitionsOf(
    backend,
    source,
    all.filter((it) => !holdsData(it)),
  )) {
    const statements = creating(definition, String(collation));
    if (definition.kind === "TRIGGER") triggers.push(...statements);
    else creations.push(statements);
  }
  // The driver sends only UTF-8.
  if ([...creations.flat(), ...triggers].some((bytes) => toBytes(fromBytes(bytes)) !== bytes)) return undefined;

  const columns = await select(
    backend,
    `SELECT table_name AS tbl, column_name AS name FROM information_schema.columns
     WHERE table_schema = ${quoteText(source)} AND extra NOT REGEXP '(VIRTUAL|STORED) GENERATED' ORDER BY ordinal_position`,
  );
  const rows: string[] = [];
  for (const { name } of stored) {
    const from = qualified(source, name);
    if ((await select(backend, `SELECT 1 FROM ${from} LIMIT 1`)).length === 0) continue;
    const list = columns.flatMap((column) => (column.tbl === name ? quoteName(String(column.name)) : [])).join(", ");
    rows.push(`INSERT INTO ${quoteName(name)} (${list}) SELECT ${list} FROM ${from}`);
  }
  return { source, objects: creations.map((it) => it.map(fromBytes)), rows, triggers: triggers.map(fromBytes) };
}

/** Carries out a plan in the connection's database, which is empty and is called `name`. */
export async function runCopy(
  backend: Backend,
  plan: CopyPlan,
  name: string,
  signal: AbortSignal | undefined,
): Promise<void> {
  async function define(statements: readonly string[]): Promise<void> {
    for (const statement of statements) await backend.query(statement.replaceAll(plan.source, name), { signal });
  }
  await backend.query(FOR_ANY_ROW);
  // A view may need another view or a function, and a table may need a sequence. What fails is tried again after the rest.
  for (let waiting = plan.objects; waiting.length > 0; ) {
    const failed = new Map<string[], DatabaseError>();
    for (const statements of waiting) {
      await define(statements).catch(async (error: unknown) => {
        if (!(error instanceof DatabaseError) || error.reason) throw error;
        failed.set(statements, error);
        await backend.query("SET NAMES utf8mb4, sql_mode = ''");
      });
    }
    if (failed.size === waiting.length) throw [...failed.values()][0];
    waiting = [...failed.keys()];
  }
  await backend.query(FOR_ANY_ROW);
  for (const statement of plan.rows) await backend.query(statement, { signal });
  await define(plan.triggers);
}

/** Describes the structure, the grants and the rows of the connection's database, in a text that is equal for an exact copy. */
export async function contentsOf(backend: Backend): Promise<string> {
  const objects = await snapshot(backend, { privileges: true, builtByUser: true });
  const lines = objects.map(({ kind, name, definition }) => JSON.stringify([kind, name, definition]));
  for (const { name } of (await objectsOf(backend)).filter(holdsData)) {
    const [{ Checksum } = {}] = await select(backend, `CHECKSUM TABLE ${quoteName(name)}`);
    lines.push(JSON.stringify([name, String(Checksum)]));
  }
  return lines.sort().join("\n");
}
