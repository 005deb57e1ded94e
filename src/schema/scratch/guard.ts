import type { ScratchGuard } from "../../config/context.js";
import type { Reach, Reading, StatementReader } from "../../engine/scratch.js";
import type { LockWatch } from "../../engine/toolkit.js";
import { DatabaseError, MigrateError } from "../../errors.js";
import type { Confinement } from "./confinement.js";

/**
 * The rules of a scratch database's guard: how far the engine confines the database, and so what the guard must refuse.
 */
export interface GuardRules {
  confinement: Confinement;
  /** True if the engine has cut the database off from other servers. */
  isCutOff: boolean;
  /** True if the throwaway login can reach something outside the database all the same. */
  leaks: boolean;
  /** Called with each statement that is about to run. */
  observe?(statement: string): void;
  /** Called when a statement that seems to stay inside the database needs a right that the throwaway login lacks. */
  outgrow(obstacle: string): void;
}

const ADVICE =
  "To run the migrations on a private server, pass --scratch local. To run them on another server, pass --scratch URL.";

function outsideError({ what, remote }: Reach, confinement?: Confinement): MigrateError {
  const problem = `this statement would reach outside the scratch database (${what}), so it is not run`;
  if (remote) return new MigrateError("OUTSIDE_SCRATCH", `${problem}.`);
  const rest =
    confinement === "stand-in server"
      ? "on a private server that you did not ask for.\nTo allow the statement, pass --scratch local."
      : `on the target database's server.\n${ADVICE}`;
  return new MigrateError("OUTSIDE_SCRATCH", `${problem} ${rest}`);
}

function unreadableError(what: string): MigrateError {
  const problem = `this step may reach outside the scratch database. Only SQL text can be checked on this server, and the step runs ${what}.`;
  return new MigrateError("OUTSIDE_SCRATCH", `${problem}\n${ADVICE}`);
}

function uncertainError(refusal: string, what: string): MigrateError {
  const problem = `this statement may reach outside the scratch database. The statement runs ${what}, which needs a right that the throwaway login lacks (${refusal}).`;
  return new MigrateError("OUTSIDE_SCRATCH", `${problem}\n${ADVICE}`);
}

/** Says whether something that a statement or an object plainly reaches has to be refused before the engine sees it. */
export function mustRefuse({ confinement, isCutOff, leaks }: GuardRules, { remote, unenforced }: Reach): boolean {
  if (remote) return !isCutOff;
  if (unenforced && confinement === "login") return true;
  return leaks || confinement === "text" || confinement === "stand-in server";
}

/**
 * Makes a guard that stops the statements that the engine would let out of the scratch database, and that explains the
 * engine's own refusals.
 */
export function scratchGuardOf(guard: StatementReader, rules: GuardRules, watch?: LockWatch): ScratchGuard {
  const restsOnText = rules.confinement === "text" || rules.leaks;
  const readings = new WeakMap<object, Reading>();

  function check(statement: string): Reading {
    const reading = guard.read(statement);
    if (reading.reach && mustRefuse(rules, reading.reach)) throw outsideError(reading.reach, rules.confinement);
    if (reading.unreadable && restsOnText) throw unreadableError(reading.unreadable);
    rules.observe?.(statement);
    return reading;
  }

  return {
    beforeStatement(statement) {
      readings.set(statement, check(statement.text));
    },
    beforeRaw(backend) {
      if (guard.watchRaw) guard.watchRaw(backend.raw, check);
      else if (restsOnText) throw unreadableError("statements through db.raw");
    },
    afterFailure(statement, error) {
      if (!(error instanceof DatabaseError)) return error;
      const cause = guard.causeOf?.(error);
      const [refusal = ""] = error.message.split("\n");
      if (cause === "cut off") return outsideError({ what: refusal, remote: true });
      if (cause !== "no right" || rules.confinement !== "login") return error;
      const { reach, unreadable } = readings.get(statement) ?? {};
      if (!reach && unreadable) return uncertainError(refusal, unreadable);
      if (!reach) rules.outgrow(`a migration needs a right that such a login lacks (${refusal})`);
      return outsideError({ what: reach?.what ?? refusal });
    },
    async beforeCommit(backend) {
      const watched = restsOnText || !rules.isCutOff || rules.confinement === "login";
      const reach = (watched ? await guard.reachedOutside?.(backend) : [])?.find((it) => mustRefuse(rules, it));
      if (reach) throw outsideError(reach);
      await watch?.beforeCommit();
    },
  };
}
