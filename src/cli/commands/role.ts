import { Option } from "commander";
import {
  auditRoles,
  createLogin,
  createRoles,
  dropLogin,
  dropRoles,
  grantRoles,
  listLogins,
  MigrateError,
  type RoleAudit,
  type RoleOptions,
  revokeRoles,
} from "../../index.js";
import { printable } from "../../text/phrases.js";
import { type Action, pickAction, wholeDatabaseFlags } from "../admin-flags.js";
import type { CliCommand } from "../command.js";
import type { Flags } from "../flags.js";
import { invoke } from "../invocation.js";
import { colours, print, printJson, printTable } from "../output.js";

interface RoleFlags extends Flags {
  suffix?: string;
  roles?: string[];
  to?: string;
  from?: string;
  name?: string;
  passwordEnv?: string;
  includeSuperusers?: boolean;
}

interface RoleAction extends Action {
  run(options: RoleOptions, flags: RoleFlags): Promise<{ roles: string[] } | RoleAudit>;
  /** Goes before the names of the roles. Without it they are a list. */
  done?(flags: RoleFlags): string;
}

const FLAGS = [
  new Option("--suffix <suffix>", "add _SUFFIX to each role's name, to give a database its own roles"),
  new Option("--roles <names...>", "act only on these roles from the config; for members, the one role to list"),
  new Option("--to <role>", "grant: make this role a member"),
  new Option("--from <role>", "revoke: end this role's membership"),
  new Option("--name <name>", "create-login, drop-login: the user's name"),
  new Option("--password-env <variable>", "create-login: the environment variable that holds the user's password"),
  new Option("-f, --force", "drop: first reassign the roles' objects to the connected user"),
  new Option("--include-superusers", "list: also show superusers"),
  new Option("--check", "list: exit 1 unless the privileges match the config"),
];

const ACTIONS: Record<string, RoleAction> = {
  create: { takes: ["suffix", "roles"], run: (options) => createRoles(options), done: () => "These roles are ready" },
  drop: {
    takes: ["suffix", "roles", "force"],
    run: (options, { force }) => dropRoles({ ...options, force }),
    done: () => "Dropped",
  },
  grant: {
    takes: ["suffix", "roles", "to"],
    run: (options, { to }) => grantRoles({ ...options, to }),
    done: ({ to }) => (to === undefined ? "Granted permissions to" : `Granted to ${to}`),
  },
  revoke: {
    takes: ["suffix", "roles", "from"],
    run: (options, { from }) => revokeRoles({ ...options, from }),
    done: ({ from }) => (from === undefined ? "Revoked the permissions of" : `Revoked from ${from}`),
  },
  list: {
    takes: ["suffix", "include-superusers", "check"],
    run: (options, { includeSuperusers }) => auditRoles({ ...options, includeSuperusers }),
  },
  "create-login": {
    takes: ["name", "password-env"],
    run: (options, flags) => createLogin({ ...options, name: loginOf(flags), loginPassword: passwordOf(flags) }),
    done: () => "Created",
  },
  "drop-login": {
    takes: ["name"],
    run: (options, flags) => dropLogin({ ...options, name: loginOf(flags) }),
    done: () => "Dropped",
  },
  "login-roles": { takes: [], run: (options) => listLogins(options) },
  members: {
    takes: ["roles", "suffix"],
    run(options, { roles = [], suffix }) {
      if (roles.length !== 1)
        throw new MigrateError("USAGE", "role members lists the members of exactly one role. Pass --roles NAME.");
      return listLogins({ ...options, memberOf: suffix ? `${roles[0]}_${suffix}` : roles[0] });
    },
  },
};

export const roleCommand: CliCommand = {
  name: "role",
  operands: "<action>",
  actions: Object.keys(ACTIONS),
  summary: `manage PostgreSQL's roles: ${Object.keys(ACTIONS).join(", ")}`,
  flags: [...FLAGS, ...wholeDatabaseFlags],
  async run(flags: RoleFlags, [verb = ""]) {
    const action = pickAction(ACTIONS, verb, FLAGS, flags);
    const { options } = await invoke(flags, []);
    const result = await action.run({ ...options, suffix: flags.suffix, only: flags.roles }, flags);
    if (flags.json) printJson(result);
    else if ("ok" in result) printAudit(result);
    else if (action.done) print(printable(`${action.done(flags)}: ${result.roles.join(", ") || "none"}.`));
    else for (const name of result.roles) print(printable(name));
    return flags.check && "ok" in result && !result.ok ? 1 : 0;
  },
};

function loginOf({ name }: RoleFlags): string {
  if (name) return name;
  throw new MigrateError("USAGE", "This action needs the user's name. Pass --name NAME.");
}

function passwordOf({ passwordEnv }: RoleFlags): string | undefined {
  if (passwordEnv === undefined) return undefined;
  // What was given may be the password itself, so it is not repeated.
  if (!process.env[passwordEnv])
    throw new MigrateError("USAGE", "The environment variable that --password-env names is not set.");
  return process.env[passwordEnv];
}

function printAudit({ ok, roles, missingRoles, missingSchemas, otherLogins }: RoleAudit): void {
  const rows = roles.flatMap(({ name, kind, login, superuser, memberOf, schemas }) => {
    const traits = [kind, ...(login ? ["login"] : []), ...(superuser ? ["superuser"] : [])].join(", ");
    const lines = schemas.map((it) => [it.schema, it.expected ?? "", it.read, it.write, it.ok ? "" : "MISMATCH"]);
    return (lines.length > 0 ? lines : [[]]).map((line) => [name, traits, memberOf.join(", "), ...line].map(printable));
  });
  const headings = ["ROLE", "KIND", "MEMBER OF", "SCHEMA", "EXPECTED", "READS", "WRITES", ""];
  if (rows.length > 0) printTable(headings, rows, (line, index) => (rows[index]?.[7] ? colours.red(line) : line));
  const lists = {
    "Missing roles": missingRoles,
    "Missing schemas": missingSchemas,
    "Logins without access": otherLogins,
  };
  for (const [title, names] of Object.entries(lists))
    if (names.length > 0) print(printable(`${title}: ${names.join(", ")}`));
  print(`The privileges ${ok ? "" : "do not "}match the config.`);
}
