import { messageOf } from "../../errors.js";
import type { HookStage } from "../../events.js";
import { createLedger } from "../../history/foreign/pum.js";
import { type ModuleState, saveModuleState } from "../../history/module-state.js";
import type { Db } from "../../migration.js";
import type { LockedDatabase } from "../locked-database.js";
import type { Script } from "../script.js";
import { type Part, runInSingleTransaction } from "../single-transaction.js";
import { createRoles, grantPermissions } from "./roles.js";

/** What a run does before and after its migrations. */
export interface Surroundings {
  state: ModuleState;
  createRoles: boolean;
  grant: boolean;
  drop: Script[];
  create: Script[];
  /** After a rollback the hooks may no longer fit the schema. They then run apart, and a failure is only a warning. */
  mayNotFit: boolean;
  demoData: Script[];
}

/** The steps of `Surroundings`: as parts of one transaction, and as transactions of their own. */
interface Around {
  opening: Part[];
  creation: Part[];
  closing: Part;
  open(): Promise<void>;
  close(): Promise<void>;
  /** Both of those as one, for a run without migrations. */
  refresh(): Promise<void>;
  /** After a migration has failed. Resolves to what became of the application, if there is one. */
  restore(): Promise<string | undefined>;
  /** What follows once the migrations have committed. */
  afterwards(): Promise<void>;
}

const RECREATE = "migrate app recreate";

export function hookParts(stage: HookStage, scripts: readonly Script[]): Part[] {
  return scripts.map((script) => ({ script, session: stage, event: { type: "hook", stage, id: script.migration.id } }));
}

export function surround(database: LockedDatabase, surroundings: Surroundings, parameters: Db["parameters"]): Around {
  const { tables, emit, ledger } = database;
  const { state, grant, drop, create, mayNotFit, demoData } = surroundings;
  const run = (parts: Part[], describe: (undone: boolean) => string): Promise<void> =>
    runInSingleTransaction(database, parts, parameters, describe);
  const [dropping, creating] = [hookParts("drop", drop), hookParts("create", create)];
  const due: ModuleState = { application: create.length > 0 ? "due" : drop.length > 0 ? "dropped" : state.application };

  async function prepare(): Promise<void> {
    await saveModuleState(tables, { ...state, ...due });
    if (ledger) await createLedger(tables);
    if (surroundings.createRoles) await createRoles(database, tables.backend);
  }

  async function conclude(): Promise<void> {
    if (grant) await grantPermissions(database, tables.backend);
    if (create.length > 0) await saveModuleState(tables, { application: "created" });
  }

  const absent = (undone: boolean): string =>
    create.length === 0
      ? ""
      : `The application is ${undone ? "not there" : "incomplete"}. To create it, run: ${RECREATE}`;
  const opening = [prepare, ...dropping];
  const untouched = (undone: boolean): string =>
    undone ? "Nothing was changed." : `No migration has run. ${absent(false)}`;

  return {
    opening,
    creation: mayNotFit ? [] : creating,
    closing: mayNotFit ? async () => {} : conclude,
    open: () => run(opening, untouched),
    refresh: () => run([...opening, ...creating, conclude], untouched),
    async close() {
      if (!mayNotFit)
        await run([...creating, conclude], (undone) => `The migrations have committed. ${absent(undone)}`);
    },
    async restore() {
      if (create.length === 0)
        return drop.length > 0 ? "The application was dropped, and was not restored." : undefined;
      try {
        await run([...creating, conclude], absent);
        return "The application was restored.";
      } catch (error) {
        return `The application was not restored. ${messageOf(error)}`;
      }
    },
    async afterwards() {
      if (mayNotFit) {
        await run([...creating, conclude], absent).catch((error: unknown) => {
          emit({ type: "warning", message: `The application was not created again. ${messageOf(error)}` });
        });
      }
      if (demoData.length === 0) return;
      // As in PUM this is a transaction of its own, in which the application's triggers do not see the rows.
      await run(
        [...opening, ...hookParts("demo-data", demoData), ...creating, conclude],
        (undone) =>
          `The module is installed, ${undone ? "without the" : "perhaps with some of the"} demo data. ${undone ? "" : absent(false)}`,
      );
    },
  };
}
