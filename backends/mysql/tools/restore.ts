import { sleep } from "../../../src/abort.js";
import type { Backend } from "../../../src/engine/backend.js";
import { RESTORE_MARKER } from "../../../src/engine/restore-marker.js";
import type { DatabaseLocation, RestoreSettings } from "../../../src/engine/toolkit.js";
import { MigrateError, messageOf } from "../../../src/errors.js";
import { printable } from "../../../src/text/phrases.js";
import { dialect } from "../dialect.js";
import { dropping } from "./definitions.js";
import { finishExchange, hasDroppedOldViews, runExchange, undoExchange } from "./exchange.js";
import { planExchange, readPlan } from "./exchange-plan.js";
import { objectsOf } from "./inventory.js";
import { load } from "./loading.js";
import {
  privilegesToExchange,
  refuseOutsideForeignKeys,
  requirePrivileges,
  requireSideDatabases,
} from "./obstacles.js";
import { findShell, lockName, type Shell } from "./shell.js";
import { dropSides, existingSides, marking, type SideDatabases, sidesOf, UNMARKING, unfinishedToken } from "./sides.js";
import { describeTarget, type TargetDatabase, usingPlainSession } from "./target.js";

const { quoteName } = dialect;

/** The token of a restore that loads its dump straight into an empty database. */
const IN_PLACE = "in place";
const POLL_MS = 100;
const UNCHANGED = "Nothing was changed.";
const RUN_AGAIN = "To finish the restore, run it again.";

interface Restoration {
  target: TargetDatabase;
  shell: Shell;
  file: string;
  settings: RestoreSettings;
}

/** Returns the same error, with a last line that says what state the database is in. */
function withState(error: unknown, state: string): unknown {
  if (!(error instanceof MigrateError)) return error;
  return new MigrateError(error.code, `${error.message.replace(` ${UNCHANGED}`, "")}\n${state}`, {
    cause: error.cause,
  });
}

/** Runs `work` on a new connection and without the signal, since the failure may have come from either. */
function afterFailure<T>({ target }: Restoration, work: (backend: Backend) => Promise<T>): Promise<T> {
  return usingPlainSession(target.location.regardless(), work);
}

/** Drops all but the marker, one by one: after DROP DATABASE, a kill would leave no database at all. */
async function emptying(backend: Backend, { target, shell }: Restoration, last: readonly string[]): Promise<void> {
  const objects = (await objectsOf(backend)).filter(({ kind, name }) => kind !== "TRIGGER" && name !== RESTORE_MARKER);
  await shell.run(target.name, [...objects.reverse().map(dropping), ...last]);
}

/** A dump changes the default collation while it creates a routine that has another, and leaves that of its source. */
async function keepCollation(backend: Backend, { name, collation }: TargetDatabase): Promise<void> {
  await backend.query(`USE ${quoteName(name)}`);
  const { rows } = await backend.query("SELECT @@collation_database AS name");
  if (rows[0]?.name !== collation) await backend.query(`ALTER DATABASE COLLATE ${collation}`);
}

/** For a database that is empty or disposable. It needs no privilege on any other database. */
async function restoreInPlace(backend: Backend, restoration: Restoration): Promise<void> {
  const { target, shell, file, settings } = restoration;
  await requirePrivileges(backend, target, ["CREATE", "DROP"]);
  await backend.query(marking(IN_PLACE));
  try {
    if (settings.detached) await emptying(backend, restoration, []);
    await load(target, shell, target.name, file, settings);
    await keepCollation(backend, target);
    await backend.query(UNMARKING);
  } catch (error) {
    const state = await afterFailure(restoration, async (fresh) => {
      await shell.cancel(fresh);
      await shell.finished(fresh);
      await keepCollation(fresh, target);
      await emptying(fresh, restoration, [`DROP TABLE IF EXISTS ${RESTORE_MARKER}`]);
      return "The database is empty.";
    }).catch((second: unknown) => `The database may hold a part of the dump (${messageOf(second)}). ${RUN_AGAIN}`);
    throw withState(error, state);
  }
}

/** Finds out how far a failed exchange got, and undoes it unless it is past undoing. */
async function settleFailure(
  backend: Backend,
  { target, shell }: Restoration,
  sides: SideDatabases,
): Promise<"old" | "new"> {
  await shell.finished(backend);
  const stored = await readPlan(backend, sides);
  if (!stored) throw new MigrateError("UNFINISHED_RESTORE", "its side databases are gone");
  if ((await unfinishedToken(backend)) !== sides.token) return stored.swapped ? "new" : "old";
  const exchange = { backend, target, shell, sides, plan: stored.plan };
  const isFinal = stored.swapped && (await hasDroppedOldViews(exchange));
  await (isFinal ? finishExchange(exchange) : undoExchange(exchange, stored.swapped));
  return isFinal ? "new" : "old";
}

/** Side databases that stay behind cost only space, and the next restore drops them. */
async function tidy(restoration: Restoration, which: (backend: Backend) => Promise<string[]>): Promise<void> {
  const { target } = restoration;
  await afterFailure(restoration, async (backend) => dropSides(backend, target, await which(backend))).catch(
    (error: unknown) => {
      const message = `The side databases may still exist, and the next restore drops them: ${messageOf(error)}`;
      target.location.emit({ type: "warning", message });
    },
  );
}

async function restoreBeside(backend: Backend, restoration: Restoration): Promise<void> {
  const { target, shell, file, settings } = restoration;
  const sides = sidesOf(target);
  const own = [sides.incoming, sides.outgoing];
  let exchanging = false;
  try {
    for (const name of own) await backend.query(`CREATE DATABASE ${quoteName(name)} COLLATE ${target.collation}`);
    const enabledEvents = await load(target, shell, sides.incoming, file, settings);
    const plan = await planExchange(backend, target, shell, sides, enabledEvents);
    exchanging = true;
    await runExchange({ backend, target, shell, sides, plan });
  } catch (error) {
    if (!exchanging) await afterFailure(restoration, shell.cancel).catch(() => undefined);
    const outcome = !exchanging
      ? "old"
      : await afterFailure(restoration, (fresh) => settleFailure(fresh, restoration, sides)).catch(
          (second: unknown) => {
            const kept = `The old tables are in the database or in ${printable(sides.outgoing)}.`;
            throw withState(error, `The restore could not be undone: ${messageOf(second)}\n${kept} ${RUN_AGAIN}`);
          },
        );
    if (outcome === "old") {
      await tidy(restoration, async () => own);
      throw withState(error, exchanging ? "The database is as it was before the restore." : UNCHANGED);
    }
  }
  await tidy(restoration, (fresh) => existingSides(fresh, target));
}

/** Brings a database that a killed restore has left unfinished to its old or its new contents. */
async function settleEarlier(backend: Backend, restoration: Restoration): Promise<void> {
  const { target, shell } = restoration;
  await shell.finished(backend, target.location.signal);
  const token = await unfinishedToken(backend);
  if (token === undefined) return;
  if (token === IN_PLACE) return emptying(backend, restoration, [UNMARKING]);
  const sides = sidesOf(target, token);
  const stored = await readPlan(backend, sides);
  if (!stored) {
    const problem = `An interrupted restore cannot be finished, since ${target.account} finds no plan for it in ${printable(sides.incoming)}.`;
    const advice = `Run the restore as the user who began it. To abandon that restore instead, drop the table ${RESTORE_MARKER} and restore again.`;
    throw new MigrateError("UNFINISHED_RESTORE", `${problem} ${advice}`);
  }
  // The step that was interrupted may be one that cannot succeed, and then the exchange is undone after all.
  const exchange = { backend, target, shell, sides, plan: stored.plan };
  if (stored.swapped) await finishExchange(exchange).catch(() => undefined);
  const outcome = await settleFailure(backend, restoration, sides);
  target.collation = stored.plan.collation;
  const message = `An earlier restore was interrupted. It has now been ${outcome === "new" ? "finished" : "undone"}.`;
  target.location.emit({ type: "warning", message });
}

/** The lock is freed when the connection closes. */
async function waitForOtherRestores(backend: Backend, target: TargetDatabase): Promise<void> {
  const { emit, signal } = target.location;
  for (let tries = 0; target.hasNamedLocks; tries++) {
    if ((await backend.query(`SELECT GET_LOCK(${lockName(target, "restore")}, 0) AS taken`)).rows[0]?.taken === 1)
      return;
    if (tries === 0) emit({ type: "wait", message: "Waiting for another restore of this database" });
    await sleep(POLL_MS, signal);
  }
}

/**
 * Replaces the contents of a database with a dump. MySQL's transactions cannot hold DDL, so the dump is loaded into a
 * side database, and only then are the two exchanged.
 */
export function restore(location: DatabaseLocation, file: string, settings: RestoreSettings): Promise<void> {
  return usingPlainSession(location, async (backend) => {
    const target = await describeTarget(location, backend);
    const restoration = { target, shell: await findShell(target), file, settings };
    await waitForOtherRestores(backend, target);
    await settleEarlier(backend, restoration);
    if (settings.detached) return restoreInPlace(backend, restoration);
    try {
      await requireSideDatabases(backend, target);
      await requirePrivileges(backend, target, privilegesToExchange([]));
    } catch (error) {
      if ((await objectsOf(backend)).length === 0) return restoreInPlace(backend, restoration);
      throw withState(error, UNCHANGED);
    }
    // The old tables of an earlier restore stay until this one has succeeded.
    const abandoned = (await existingSides(backend, target)).filter((name) => name.endsWith("_new"));
    await dropSides(backend, target, abandoned);
    await refuseOutsideForeignKeys(backend, target).catch((error: unknown) =>
      Promise.reject(withState(error, UNCHANGED)),
    );
    return restoreBeside(backend, restoration);
  });
}
