import { sleep } from "../../../src/abort.js";
import type { Backend } from "../../../src/engine/backend.js";
import { RESTORE_MARKER } from "../../../src/engine/restore-marker.js";
import type { Place, RestoreSettings } from "../../../src/engine/toolkit.js";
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
import { dropSides, existingSides, marking, type Sides, sidesOf, UNMARKING, unfinishedToken } from "./sides.js";
import { describeSubject, type Subject, usingPlainSession } from "./target.js";

const { quoteName } = dialect;

/** The token of a restore that loads its dump straight into an empty database. */
const IN_PLACE = "in place";
const POLL_MS = 100;
const UNCHANGED = "Nothing was changed.";
const RUN_AGAIN = "To finish the restore, run it again.";

interface Restoration {
  subject: Subject;
  shell: Shell;
  file: string;
  settings: RestoreSettings;
}

/** The same error, with a last line that says what state the database is in. */
function withState(error: unknown, state: string): unknown {
  if (!(error instanceof MigrateError)) return error;
  return new MigrateError(error.code, `${error.message.replace(` ${UNCHANGED}`, "")}\n${state}`, {
    cause: error.cause,
  });
}

/** Runs `work` on a new connection and without the signal, since the failure may have come from either. */
function afterFailure<T>({ subject }: Restoration, work: (backend: Backend) => Promise<T>): Promise<T> {
  return usingPlainSession(subject.place.regardless(), work);
}

/** Drops all but the marker, one by one: after DROP DATABASE, a kill would leave no database at all. */
async function emptying(backend: Backend, { subject, shell }: Restoration, last: readonly string[]): Promise<void> {
  const objects = (await objectsOf(backend)).filter(({ kind, name }) => kind !== "TRIGGER" && name !== RESTORE_MARKER);
  await shell.run(subject.name, [...objects.reverse().map(dropping), ...last]);
}

/** A dump changes the default collation while it creates a routine that has another, and leaves that of its source. */
async function keepCollation(backend: Backend, { name, collation }: Subject): Promise<void> {
  await backend.query(`USE ${quoteName(name)}`);
  const { rows } = await backend.query("SELECT @@collation_database AS name");
  if (rows[0]?.name !== collation) await backend.query(`ALTER DATABASE COLLATE ${collation}`);
}

/** For a database that is empty or disposable. It needs no privilege on any other database. */
async function restoreInPlace(backend: Backend, restoration: Restoration): Promise<void> {
  const { subject, shell, file, settings } = restoration;
  await requirePrivileges(backend, subject, ["CREATE", "DROP"]);
  await backend.query(marking(IN_PLACE));
  try {
    if (settings.detached) await emptying(backend, restoration, []);
    await load(subject, shell, subject.name, file, settings);
    await keepCollation(backend, subject);
    await backend.query(UNMARKING);
  } catch (error) {
    const state = await afterFailure(restoration, async (fresh) => {
      await shell.cancel(fresh);
      await shell.finished(fresh);
      await keepCollation(fresh, subject);
      await emptying(fresh, restoration, [`DROP TABLE IF EXISTS ${RESTORE_MARKER}`]);
      return "The database is empty.";
    }).catch((second: unknown) => `The database may hold a part of the dump (${messageOf(second)}). ${RUN_AGAIN}`);
    throw withState(error, state);
  }
}

/** Finds out how far a failed exchange got, and undoes it unless it is past undoing. */
async function settleFailure(backend: Backend, { subject, shell }: Restoration, sides: Sides): Promise<"old" | "new"> {
  await shell.finished(backend);
  const stored = await readPlan(backend, sides);
  if (!stored) throw new MigrateError("UNFINISHED_RESTORE", "its side databases are gone");
  if ((await unfinishedToken(backend)) !== sides.token) return stored.swapped ? "new" : "old";
  const exchange = { backend, subject, shell, sides, plan: stored.plan };
  const isFinal = stored.swapped && (await hasDroppedOldViews(exchange));
  await (isFinal ? finishExchange(exchange) : undoExchange(exchange, stored.swapped));
  return isFinal ? "new" : "old";
}

/** Side databases that stay behind cost only space, and the next restore drops them. */
async function tidy(restoration: Restoration, which: (backend: Backend) => Promise<string[]>): Promise<void> {
  const { subject } = restoration;
  await afterFailure(restoration, async (backend) => dropSides(backend, subject, await which(backend))).catch(
    (error: unknown) => {
      const message = `The side databases may still exist, and the next restore drops them: ${messageOf(error)}`;
      subject.place.emit({ type: "warning", message });
    },
  );
}

async function restoreBeside(backend: Backend, restoration: Restoration): Promise<void> {
  const { subject, shell, file, settings } = restoration;
  const sides = sidesOf(subject);
  const own = [sides.incoming, sides.outgoing];
  let exchanging = false;
  try {
    for (const name of own) await backend.query(`CREATE DATABASE ${quoteName(name)} COLLATE ${subject.collation}`);
    const enabledEvents = await load(subject, shell, sides.incoming, file, settings);
    const plan = await planExchange(backend, subject, shell, sides, enabledEvents);
    exchanging = true;
    await runExchange({ backend, subject, shell, sides, plan });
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
      throw withState(error, exchanging ? "The database is as it was." : UNCHANGED);
    }
  }
  await tidy(restoration, (fresh) => existingSides(fresh, subject));
}

/** Brings a database that a killed restore has left unfinished to its old or its new contents. */
async function settleEarlier(backend: Backend, restoration: Restoration): Promise<void> {
  const { subject, shell } = restoration;
  await shell.finished(backend, subject.place.signal);
  const token = await unfinishedToken(backend);
  if (token === undefined) return;
  if (token === IN_PLACE) return emptying(backend, restoration, [UNMARKING]);
  const sides = sidesOf(subject, token);
  const stored = await readPlan(backend, sides);
  if (!stored) {
    const problem = `An interrupted restore cannot be finished, since ${subject.account} finds no plan for it in ${printable(sides.incoming)}.`;
    const advice = `Restore as the user who began it. Or, to give it up, drop the table ${RESTORE_MARKER} and restore again.`;
    throw new MigrateError("UNFINISHED_RESTORE", `${problem} ${advice}`);
  }
  // The step that was interrupted may be one that cannot succeed, and then the exchange is undone after all.
  const exchange = { backend, subject, shell, sides, plan: stored.plan };
  if (stored.swapped) await finishExchange(exchange).catch(() => undefined);
  const outcome = await settleFailure(backend, restoration, sides);
  subject.collation = stored.plan.collation;
  const message = `An earlier restore was interrupted. It has now been ${outcome === "new" ? "finished" : "undone"}.`;
  subject.place.emit({ type: "warning", message });
}

/** The lock is freed when the connection closes. */
async function waitForOtherRestores(backend: Backend, subject: Subject): Promise<void> {
  const { emit, signal } = subject.place;
  for (let tries = 0; subject.hasNamedLocks; tries++) {
    if ((await backend.query(`SELECT GET_LOCK(${lockName(subject, "restore")}, 0) AS taken`)).rows[0]?.taken === 1)
      return;
    if (tries === 0) emit({ type: "wait", message: "Waiting for another restore of this database" });
    await sleep(POLL_MS, signal);
  }
}

/** No transaction holds DDL here. So the dump is loaded into a side database, and only then are the two exchanged. */
export function restore(place: Place, file: string, settings: RestoreSettings): Promise<void> {
  return usingPlainSession(place, async (backend) => {
    const subject = await describeSubject(place, backend);
    const restoration = { subject, shell: await findShell(subject), file, settings };
    await waitForOtherRestores(backend, subject);
    await settleEarlier(backend, restoration);
    if (settings.detached) return restoreInPlace(backend, restoration);
    try {
      await requireSideDatabases(backend, subject);
      await requirePrivileges(backend, subject, privilegesToExchange([]));
    } catch (error) {
      if ((await objectsOf(backend)).length === 0) return restoreInPlace(backend, restoration);
      throw withState(error, UNCHANGED);
    }
    // The old tables of an earlier restore stay until this one has succeeded.
    const abandoned = (await existingSides(backend, subject)).filter((name) => name.endsWith("_new"));
    await dropSides(backend, subject, abandoned);
    await refuseOutsideForeignKeys(backend, subject).catch((error: unknown) =>
      Promise.reject(withState(error, UNCHANGED)),
    );
    return restoreBeside(backend, restoration);
  });
}
