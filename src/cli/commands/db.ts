import { Option } from "commander";
import {
  type CreateDatabaseOptions,
  createDatabase,
  type DatabaseAccessOptions,
  type DropDatabaseOptions,
  dropDatabase,
  type ResetDatabaseOptions,
  resetDatabase,
  setDatabaseAccess,
} from "../../index.js";
import { plural, printable } from "../../text/phrases.js";
import { type Action, pickAction, wholeDatabaseFlags } from "../admin-flags.js";
import type { CliCommand } from "../command.js";
import { consentOf } from "../confirm.js";
import { type Flags, locationFlag } from "../flags.js";
import { invoke, supervised } from "../invocation.js";
import { type ModuleFlags, moduleFlags, moduleOptions } from "../module-flags.js";
import { print, printJson } from "../output.js";

type DbOptions = CreateDatabaseOptions & DatabaseAccessOptions & DropDatabaseOptions & ResetDatabaseOptions;

interface DbAction extends Action {
  /** Resolves to the result, and its words. */
  run(options: DbOptions): Promise<[object, string]>;
}

const RESET_FLAGS = [
  new Option("--demo-data <name>", "reset: load this set of demo data (default: the only one)"),
  new Option("--no-demo-data", "reset: load no demo data"),
  locationFlag,
  ...moduleFlags,
];

const FLAGS = [
  new Option("--template <name>", "create: copy this database"),
  new Option("-f, --force", "drop, reset: do not ask for confirmation"),
  new Option("--grant-connect <roles...>", "access: let these roles connect"),
  new Option("--revoke-connect <roles...>", "access: revoke these roles' right to connect"),
  new Option("--keep-public", "access: keep the right of all roles (PUBLIC) to connect"),
  ...RESET_FLAGS,
];

const ACTIONS: Record<string, DbAction> = {
  create: {
    takes: ["template"],
    run: (options) => createDatabase(options).then((it) => [it, `Created ${it.name}.`]),
  },
  drop: {
    takes: ["force"],
    run: (options) => dropDatabase(options).then((it) => [it, `Dropped ${it.name}.`]),
  },
  reset: {
    takes: ["force", ...RESET_FLAGS.map((flag) => flag.name())],
    async run(options) {
      const result = await resetDatabase(options);
      const demo = result.demoData === null ? "" : ` and the demo data ${result.demoData}`;
      return [result, `Reset ${result.name}, with ${plural(result.migrations.length, "migration")}${demo}.`];
    },
  },
  access: {
    takes: ["grant-connect", "revoke-connect", "keep-public"],
    async run(options) {
      const access = await setDatabaseAccess(options);
      const who = [...(access.everyone ? ["everyone"] : []), ...access.roles].join(", ") || "only superusers";
      return [access, `May connect to ${access.name}: ${who}.`];
    },
  },
};

export const dbCommand: CliCommand = {
  name: "db",
  operands: "<create|drop|reset|access> [name]",
  summary: "create, drop or rebuild a database, or set who may connect to it",
  flags: [...FLAGS, ...wholeDatabaseFlags],
  async run(
    flags: Flags &
      ModuleFlags &
      Pick<DbOptions, "demoData" | "template" | "grantConnect" | "revokeConnect" | "keepPublic">,
    [verb = "", name],
  ) {
    const action = pickAction(ACTIONS, verb, FLAGS, flags);
    const invocation = await invoke(flags, []);
    const { template, grantConnect, revokeConnect, keepPublic, demoData } = flags;
    const own = {
      name,
      template,
      grantConnect,
      revokeConnect,
      keepPublic,
      demoData,
      ...moduleOptions(flags),
      ...consentOf(invocation, flags.force),
    };
    const [result, words] = await supervised(invocation, (options) => action.run({ ...options, ...own }));
    if (flags.json) printJson(result);
    else print(printable(words));
    return 0;
  },
};
