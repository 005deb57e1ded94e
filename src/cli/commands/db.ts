import { Option } from "commander";
import {
  type CreateDatabaseOptions,
  createDatabase,
  type DatabaseAccessOptions,
  type DropDatabaseOptions,
  dropDatabase,
  setDatabaseAccess,
} from "../../index.js";
import { printable } from "../../text/phrases.js";
import { type Action, pickAction, wholeDatabaseFlags } from "../admin-flags.js";
import type { CliCommand } from "../command.js";
import { consentOf } from "../confirm.js";
import type { Flags } from "../flags.js";
import { invoke, supervised } from "../invocation.js";
import { print, printJson } from "../output.js";

type DbOptions = CreateDatabaseOptions & DatabaseAccessOptions & DropDatabaseOptions;

interface DbAction extends Action {
  /** Resolves to the result, and its words. */
  run(options: DbOptions): Promise<[object, string]>;
}

const FLAGS = [
  new Option("--template <name>", "create: copy this database"),
  new Option("-f, --force", "drop: do not ask"),
  new Option("--grant-connect <roles...>", "access: let these roles connect"),
  new Option("--revoke-connect <roles...>", "access: no longer let these"),
  new Option("--keep-public", "access: do not take away everyone's right to connect"),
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
  operands: "<create|drop|access> [name]",
  summary: "create or drop a database on the same server, or say who may connect to it",
  flags: [...FLAGS, ...wholeDatabaseFlags],
  async run(
    flags: Flags & Pick<DbOptions, "template" | "grantConnect" | "revokeConnect" | "keepPublic">,
    [verb = "", name],
  ) {
    const action = pickAction(ACTIONS, verb, FLAGS, flags);
    const invocation = await invoke(flags, []);
    const { template, grantConnect, revokeConnect, keepPublic } = flags;
    const own = { name, template, grantConnect, revokeConnect, keepPublic, ...consentOf(invocation, flags.force) };
    const [result, words] = await supervised(invocation, (options) => action.run({ ...options, ...own }));
    if (flags.json) printJson(result);
    else print(printable(words));
    return 0;
  },
};
