import type { Backend } from "../../../src/engine/backend.js";
import { codeOf, messageOf } from "../../../src/errors.js";
import { printable } from "../../../src/text/phrases.js";
import { dialect } from "../dialect.js";
import { type Bytes, NAME, toBytes } from "./bytes.js";
import { creating, type Definition, definitionsOf, notIn, tableDefinition } from "./definitions.js";
import { holdsData, objectsOf, qualified, type StoredObject } from "./inventory.js";
import { privilegesToExchange, refusal, refuseOutsideForeignKeys, requirePrivileges } from "./obstacles.js";
import { withLocalTrigger } from "./qualifiers.js";
import { withEventStatus } from "./relocation.js";
import type { Shell } from "./shell.js";
import type { SideDatabases } from "./sides.js";
import type { TargetDatabase } from "./target.js";
import { viewsInOrder } from "./view-order.js";

const { quoteName } = dialect;

/**
 * The plan of an exchange, with all that it takes to finish or undo it. The plan is stored on the server, where the
 * next run finds it.
 */
export interface ExchangePlan {
  /** The default collation of the database, which the exchange changes briefly. */
  collation: string;
  old: { tables: string[]; views: string[]; code: Definition[] };
  /**
   * The objects of the dump. `repointings` make the tables use the sequences of the database, in place of those of the
   * side database.
   */
  new: { tables: string[]; repointings: Bytes[]; code: Definition[] };
}

/** This table holds the plan. It moves from the incoming to the outgoing side database together with the tables. */
export const PLAN_TABLE = "_migrate_restore_plan";

const COLUMN_LINE = new RegExp(`^ {2}(${NAME} [^\\n]*?),?$`, "gm");

const isView = ({ kind }: StoredObject): boolean => kind === "VIEW";
const namesOf = (objects: readonly StoredObject[]): string[] => objects.map(({ name }) => name);

/** Says whether an object is a routine, a trigger or an event. */
export function isCode(object: StoredObject): boolean {
  return !holdsData(object) && !isView(object);
}

async function describeNew(
  backend: Backend,
  { name }: TargetDatabase,
  { incoming }: SideDatabases,
  enabledEvents: readonly string[],
): Promise<ExchangePlan["new"]> {
  const [side, own] = [toBytes(quoteName(incoming)), toBytes(quoteName(name))];
  const moved = (text: Bytes): Bytes => text.split(side).join(own);
  const objects = await objectsOf(backend, incoming);
  const code = objects.filter(isCode);
  const firesByItself = ({ kind }: StoredObject): boolean => kind === "TRIGGER" || kind === "EVENT";
  // A view needs its functions to exist, and an event should find everything in place.
  const inOrder = [
    ...code.filter((it) => !firesByItself(it)),
    ...(await viewsInOrder(backend, incoming)),
    ...code.filter(firesByItself),
  ];
  const repointings: Bytes[] = [];
  for (const table of objects.some(({ kind }) => kind === "SEQUENCE")
    ? objects.filter(({ kind }) => kind === "TABLE")
    : []) {
    const columns = [...(await tableDefinition(backend, incoming, table.name)).matchAll(COLUMN_LINE)];
    const changes = columns.flatMap(([, column = ""]) => (column.includes(side) ? `MODIFY ${moved(column)}` : []));
    if (changes.length > 0) repointings.push(`ALTER TABLE ${toBytes(quoteName(table.name))} ${changes.join(", ")}`);
  }
  return {
    tables: namesOf(objects.filter(holdsData)),
    repointings,
    code: (await definitionsOf(backend, incoming, inOrder)).map((it) => {
      const isEnabled = it.kind === "EVENT" && enabledEvents.includes(it.name);
      return { ...it, text: moved(isEnabled ? withEventStatus(it.text, "ENABLE") : it.text) };
    }),
  };
}

/** Proves that the old code could be put back, by creating it in the outgoing side database, on empty tables. */
async function rehearsePutBack(
  target: TargetDatabase,
  shell: Shell,
  { outgoing }: SideDatabases,
  code: readonly Definition[],
): Promise<void> {
  const tables = [...new Set(code.flatMap(({ table }) => table ?? []))];
  const statements = [
    ...tables.map((table) => toBytes(`CREATE TABLE ${quoteName(table)} LIKE ${qualified(target.name, table)}`)),
    ...code.flatMap((it) => {
      const text = it.kind === "EVENT" ? withEventStatus(it.text, "DISABLE") : withLocalTrigger(it.text, it.sqlMode);
      return creating({ ...it, text }, target.collation);
    }),
    ...tables.map((table) => toBytes(`DROP TABLE ${quoteName(table)}`)),
  ];
  if (statements.length > 0) await shell.run(outgoing, statements);
}

/** The first of `code` that the rehearsal did not create. */
async function firstFailure(
  backend: Backend,
  { outgoing }: SideDatabases,
  code: readonly Definition[],
): Promise<Definition | undefined> {
  const made = await objectsOf(backend, outgoing);
  return code.find((it) => !made.some(({ kind, name }) => kind === it.kind && name === it.name));
}

/** Works out the exchange, refuses one that could not be finished or undone, and stores the plan. */
export async function planExchange(
  backend: Backend,
  target: TargetDatabase,
  shell: Shell,
  sides: SideDatabases,
  enabledEvents: readonly string[],
): Promise<ExchangePlan> {
  const fresh = await describeNew(backend, target, sides, enabledEvents);
  // RENAME refuses to move a table that has triggers. The plan has their definitions by now.
  for (const { name } of fresh.code.filter(({ kind }) => kind === "TRIGGER"))
    await backend.query(`DROP TRIGGER ${qualified(sides.incoming, name)}`);
  const objects = await objectsOf(backend);
  await requirePrivileges(backend, target, privilegesToExchange([...objects.filter(isCode), ...fresh.code]));
  await refuseOutsideForeignKeys(backend, target);
  const code = await definitionsOf(backend, target.name, objects.filter(isCode));
  const dropped = notIn(
    code,
    fresh.code.filter(({ kind }) => kind === "FUNCTION" || kind === "PROCEDURE"),
  );
  await rehearsePutBack(target, shell, sides, dropped).catch(async (error: unknown) => {
    const culprit = codeOf(error) === "TOOL_FAILED" && (await firstFailure(backend, sides, dropped));
    if (!culprit) throw error;
    const problem = `If the restore failed, ${target.account} could not put back the ${culprit.kind.toLowerCase()} ${printable(culprit.name)}`;
    throw refusal(
      `${problem}: ${messageOf(error)}\nRestore as a user who can create that object, or drop the object first.`,
    );
  });
  const old = { tables: namesOf(objects.filter(holdsData)), views: namesOf(objects.filter(isView)), code };
  const plan = { collation: target.collation, old, new: fresh };
  const table = qualified(sides.incoming, PLAN_TABLE);
  await backend.query(`CREATE TABLE ${table} (id INT PRIMARY KEY, plan LONGTEXT) ${dialect.tableOptions}`);
  await backend.query(`INSERT INTO ${table} VALUES (1, ?)`, { values: [JSON.stringify(plan)] });
  return plan;
}

/**
 * Reads the stored plan, and whether the tables have changed places. Resolves to undefined if neither side database has
 * a plan.
 */
export async function readPlan(
  backend: Backend,
  sides: SideDatabases,
): Promise<{ plan: ExchangePlan; swapped: boolean } | undefined> {
  for (const database of [sides.incoming, sides.outgoing]) {
    if (!namesOf(await objectsOf(backend, database)).includes(PLAN_TABLE)) continue;
    const [row] = (await backend.query(`SELECT plan FROM ${qualified(database, PLAN_TABLE)}`)).rows;
    if (row) return { plan: JSON.parse(String(row.plan)), swapped: database === sides.outgoing };
  }
  return undefined;
}
