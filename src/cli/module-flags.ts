import { InvalidArgumentError, Option } from "commander";
import { type InstallOptions, MigrateError } from "../index.js";
import type { Flags } from "./flags.js";

/** The flags of a module, which have the names of the API's options. */
export type ModuleFlags = Pick<
  InstallOptions,
  | "singleTransaction"
  | "skipDropApp"
  | "skipCreateApp"
  | "skipRoles"
  | "skipGrant"
  | "maxVersion"
  | "betaTesting"
  | "allowMultipleModules"
>;

/** Stands between a parameter's name and its value, since the flag parser gives a flag only one word. */
const JOINT = "\0";
/** How `--var` reads each of its types. The variables of deltas are not declared, so nothing else tells their types. */
const VARIABLE_TYPES = new Map<string | undefined, (text: string) => string | number | undefined>([
  ["string", (text) => text],
  ["int", (text) => (/^[+-]?\d+$/.test(text.trim()) && Number.isSafeInteger(+text) ? +text : undefined)],
  ["float", (text) => (/^[\d.e+-]+$/i.test(text.trim()) && Number.isFinite(+text) ? +text : undefined)],
]);

function inGroup(flags: Option[]): Option[] {
  return flags.map((flag) => flag.helpGroup("Parameters, application and roles:"));
}

export const parameterFlags = inGroup([
  new Option("--parameter <name value>", "set the value of a parameter or placeholder; may be repeated").argParser(
    (pair, others: Flags["parameter"] = {}) => {
      const [name = "", text, type] = pair.includes(JOINT) ? pair.split(JOINT) : pair.split(/=(.*)/s);
      if (text === undefined) throw new InvalidArgumentError("It needs a name and a value.");
      const value = type ? VARIABLE_TYPES.get(type)?.(text) : text;
      if (value === undefined) throw new MigrateError("USAGE", `The value of ${name} is not of the type ${type}.`);
      return { ...others, [name]: value };
    },
  ),
  // One that is well formed has become a --parameter by now.
  new Option(
    "--var <type name value>",
    "set a variable for migration files named delta_*; the type is string, int or float",
  ).argParser(() => {
    throw new InvalidArgumentError("It needs string, int or float, and then a name and a value.");
  }),
]);

export const skipCreateAppFlags = inGroup([
  new Option("--skip-create-app", "do not run the hooks that create the application (views, functions and the like)"),
]);
export const skipGrantFlags = inGroup([new Option("--skip-grant", "do not give the roles their permissions")]);
export const multipleModulesFlags = inGroup([
  new Option("--allow-multiple-modules", "install even if the database has another module"),
]);

/** The flags of every command that runs migrations. */
export const applicationFlags = [
  ...parameterFlags,
  ...inGroup([
    new Option("--single-transaction", "run all migrations, hooks and grants in one transaction"),
    new Option("--no-single-transaction", "commit each migration separately"),
    new Option("--skip-drop-app", "do not run the hooks that drop the application"),
    ...skipCreateAppFlags,
    new Option("--skip-roles", "do not create the roles"),
  ]),
  ...skipGrantFlags,
];

/** The flags of the commands that apply migrations. */
export const moduleFlags = [
  new Option("-u, --max-version <version>", "apply no migration of a later version than this"),
  ...applicationFlags,
  ...inGroup([
    new Option("--beta-testing", "mark the database as a beta test, which only upgrade --force can upgrade"),
  ]),
  ...multipleModulesFlags,
];

export function moduleOptions(flags: Flags & ModuleFlags): ModuleFlags & Pick<InstallOptions, "parameters"> {
  const { parameter, singleTransaction, skipDropApp, skipCreateApp, skipRoles, skipGrant } = flags;
  const { maxVersion, betaTesting, allowMultipleModules } = flags;
  return {
    ...{ parameters: parameter, singleTransaction, skipDropApp, skipCreateApp, skipRoles, skipGrant },
    ...{ maxVersion, betaTesting, allowMultipleModules },
  };
}

/** Makes one word of `--parameter NAME VALUE`, and of `--var TYPE NAME VALUE`. `NAME=VALUE` is one already. */
export function joinParameters(argv: readonly string[]): string[] {
  const words = [...argv];
  for (let at = words.indexOf("--parameter"); at !== -1; at = words.indexOf("--parameter", at + 2)) {
    if (at + 2 < words.length && !words[at + 1]?.includes("="))
      words.splice(at + 1, 2, words[at + 1] + JOINT + words[at + 2]);
  }
  for (let at = 0; at + 3 < words.length; at++) {
    const [flag, type, name, value] = words.slice(at);
    if ((flag === "-v" || flag === "--var") && VARIABLE_TYPES.has(type))
      words.splice(at, 4, "--parameter", [name, value, type].join(JOINT));
  }
  return words;
}

/** Reads -p before a word as --parameter, as PUM does. To yoyo, -p asks for the password. */
export function shortParameter(argv: string[]): string[] {
  return argv.map((word, index) => (word === "-p" && /^[^-]/.test(argv[index + 1] ?? "") ? "--parameter" : word));
}
