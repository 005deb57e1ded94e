import { throwIfAborted } from "../../../src/abort.js";
import type { Backend } from "../../../src/engine/backend.js";
import { RESTORE_MARKER } from "../../../src/engine/restore-marker.js";
import { MigrateError, reasonOf } from "../../../src/errors.js";
import { dialect } from "../dialect.js";
import { type Bytes, toBytes } from "./bytes.js";
import { converging, type Definition, definitionsOf, dropping, isRoutine } from "./definitions.js";
import { type ExchangePlan, isCode, PLAN_TABLE } from "./exchange-plan.js";
import { objectsOf, qualified } from "./inventory.js";
import type { Shell } from "./shell.js";
import { marking, type SideDatabases, UNMARKING } from "./sides.js";
import type { TargetDatabase } from "./target.js";

const { quoteName } = dialect;

const PATIENCE_SECONDS = 60;

/** What it takes to exchange the contents of a database with those of its incoming side database. */
export interface Exchange {
  backend: Backend;
  target: TargetDatabase;
  shell: Shell;
  sides: SideDatabases;
  plan: ExchangePlan;
}

type Location = [database: string, name: string];
type Move = [from: Location, to: Location];

/** A view cannot leave its database, and one that is broken could not be created again. So it waits under this name. */
const parkedView = (index: number): string => `${RESTORE_MARKER}_view_${index}`;

/** The moves that take the old tables and views out, and those that bring the new tables in, with the plan last. */
function movesOf({ target: { name }, sides: { incoming, outgoing }, plan }: Exchange): { out: Move[]; in: Move[] } {
  const move = (table: string, from: string, to: string): Move => [
    [from, table],
    [to, table],
  ];
  const park = (view: string, index: number): Move => [
    [name, view],
    [name, parkedView(index)],
  ];
  return {
    out: [...plan.old.views.map(park), ...plan.old.tables.map((table) => move(table, name, outgoing))],
    in: [...plan.new.tables.map((table) => move(table, incoming, name)), move(PLAN_TABLE, incoming, outgoing)],
  };
}

function renaming(moves: readonly Move[]): Bytes[] {
  const pairs = moves.map(([from, to]) => `${qualified(...from)} TO ${qualified(...to)}`);
  return pairs.length > 0 ? [toBytes(`RENAME TABLE ${pairs.join(", ")}`)] : [];
}

/** What follows the swap of the tables, given the definitions that the database has by then. */
function finishing({ target, plan }: Exchange, present: readonly Definition[]): Bytes[] {
  const { repointings, code } = plan.new;
  const parked = plan.old.views.map((_, index) => parkedView(index));
  return [
    // Only MariaDB has sequences, and it would otherwise refuse to alter a system-versioned table.
    ...(repointings.length > 0 ? ["SET system_versioning_alter_history = KEEP", ...repointings] : []),
    ...converging({ ...target, collation: plan.collation }, present, code),
    ...(parked.length > 0 ? [`DROP VIEW IF EXISTS ${parked.join(", ")}`] : []),
    UNMARKING,
  ];
}

/** Waits for the transactions that use the old tables while nothing has changed yet, and a signal can still end the wait. */
async function waitForTransactions({ backend, target, plan }: Exchange): Promise<void> {
  const { signal } = target.location;
  await backend.query(`SET lock_wait_timeout = CAST(LEAST(@@lock_wait_timeout, ${PATIENCE_SECONDS}) AS UNSIGNED)`);
  try {
    const locks = plan.old.tables.map((table) => `${quoteName(table)} WRITE`);
    if (locks.length > 0) await backend.query(`LOCK TABLES ${locks.join(", ")}`, { signal });
  } catch (error) {
    throwIfAborted(signal);
    if (reasonOf(error) === "lock-timeout")
      throw new MigrateError(
        "LOCK_TIMEOUT",
        "Another session keeps using a table that the restore replaces. End that session, and restore again.",
      );
    // A user who may not lock tables leaves the waiting to the exchange itself.
    if (reasonOf(error)) throw error;
  }
  await backend.query("UNLOCK TABLES");
  throwIfAborted(signal);
}

/**
 * Carries out an exchange. One RENAME swaps all tables. RENAME refuses a table with triggers, so the old triggers and
 * events are dropped first.
 */
export async function runExchange(exchange: Exchange): Promise<void> {
  const { target, shell, sides, plan } = exchange;
  const moves = movesOf(exchange);
  const routines = plan.old.code.filter(isRoutine);
  await waitForTransactions(exchange);
  await shell.run(target.name, [
    // This fails if a later restore has taken the side databases for abandoned ones.
    toBytes(`SET @migrate_plan = (SELECT id FROM ${qualified(sides.incoming, PLAN_TABLE)})`),
    marking(sides.token),
    ...plan.old.code
      .filter((it) => !isRoutine(it))
      .reverse()
      .map(dropping),
    ...renaming([...moves.out, ...moves.in]),
    ...finishing(exchange, routines),
  ]);
}

/** An exchange may have stopped between the two statements that change the default collation and change it back. */
async function resettingCollation({ backend, plan }: Exchange): Promise<Bytes[]> {
  const { rows } = await backend.query(
    "SELECT default_collation_name AS name FROM information_schema.schemata WHERE schema_name = DATABASE()",
  );
  return rows[0]?.name === plan.collation ? [] : [`ALTER DATABASE COLLATE ${plan.collation}`];
}

/** Drops the views that the exchange has created since the swap. */
function droppingNewViews({ plan }: Exchange): Bytes[] {
  return plan.new.code.filter(({ kind }) => kind === "VIEW").map(dropping);
}

async function presentCode({ backend, target }: Exchange): Promise<Definition[]> {
  return definitionsOf(backend, target.name, (await objectsOf(backend)).filter(isCode));
}

/**
 * Says whether an exchange has dropped the old views. That is its last step but one, and from then on it cannot be
 * undone.
 */
export async function hasDroppedOldViews({ backend, plan }: Exchange): Promise<boolean> {
  const names = new Set((await objectsOf(backend)).map(({ name }) => name));
  return plan.old.views.some((_, index) => !names.has(parkedView(index)));
}

/** Finishes an exchange that stopped after the swap of the tables. */
export async function finishExchange(exchange: Exchange): Promise<void> {
  await exchange.shell.run(exchange.target.name, [
    ...(await resettingCollation(exchange)),
    ...droppingNewViews(exchange),
    ...finishing(exchange, await presentCode(exchange)),
  ]);
}

/**
 * Undoes an exchange that stopped at any point. It goes by where each table is now, since RENAME is atomic across a
 * crash of the server only from MariaDB 10.6 and MySQL 8.0 on.
 */
export async function undoExchange(exchange: Exchange, swapped: boolean): Promise<void> {
  const { backend, target, shell, sides, plan } = exchange;
  const located = new Set<string>();
  for (const database of [target.name, sides.incoming, sides.outgoing])
    for (const object of await objectsOf(backend, database))
      if (!isCode(object)) located.add(qualified(database, object.name));
  const moves = movesOf(exchange);
  const made = [
    ...moves.out.filter(([, to]) => located.has(qualified(...to))),
    ...moves.in.filter(([from]) => !located.has(qualified(...from))),
  ];
  const present = await presentCode(exchange);
  const inTheWay = swapped ? present.filter((it) => !isRoutine(it)) : [];
  await shell.run(target.name, [
    ...(await resettingCollation(exchange)),
    ...(swapped ? droppingNewViews(exchange) : []),
    ...inTheWay.map(dropping),
    ...renaming(made.reverse().map(([from, to]) => [to, from])),
    ...converging(
      { ...target, collation: plan.collation },
      present.filter((it) => !inTheWay.includes(it)),
      plan.old.code,
    ),
    UNMARKING,
  ]);
}
