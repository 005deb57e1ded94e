import { InvalidArgumentError, Option } from "commander";
import type { ApplicationOptions, VersionOptions } from "../module/prepare.js";
import type { Flags } from "./flags.js";

export interface ModuleFlags extends Omit<ApplicationOptions, "parameters">, VersionOptions {}

/** Stands between a parameter's name and its value, since the flag parser gives a flag only one word. */
const JOINT = "\0";

function inGroup(flags: Option[]): Option[] {
  return flags.map((flag) => flag.helpGroup("Parameters, application and roles:"));
}

export const parameterFlags = inGroup([
  new Option("--parameter <name value>", "a parameter's name, and then its value; may be repeated").argParser(
    (pair, others: Record<string, string> = {}) => {
      const [name = "", value] = pair.includes(JOINT) ? pair.split(JOINT) : pair.split(/=(.*)/s);
      if (value === undefined) throw new InvalidArgumentError("It needs a name and a value.");
      return { ...others, [name]: value };
    },
  ),
]);

export const skipCreateAppFlags = inGroup([
  new Option("--skip-create-app", "do not run the hooks that create the application"),
]);
export const skipGrantFlags = inGroup([new Option("--skip-grant", "do not give the roles their permissions")]);
export const multipleModulesFlags = inGroup([
  new Option("--allow-multiple-modules", "install beside another PUM module"),
]);

/** For every command that runs migrations. */
export const applicationFlags = [
  ...parameterFlags,
  ...inGroup([
    new Option("--single-transaction", "all or nothing, hooks and grants included"),
    new Option("--no-single-transaction", "commit each migration by itself"),
    new Option("--skip-drop-app", "do not run the hooks that drop the application"),
    ...skipCreateAppFlags,
    new Option("--skip-roles", "do not create the roles"),
  ]),
  ...skipGrantFlags,
];

/** For those that go forward. */
export const moduleFlags = [
  new Option("-u, --max-version <version>", "go no further than this version"),
  ...applicationFlags,
  ...inGroup([new Option("--beta-testing", "mark the database as one that later upgrades refuse")]),
  ...multipleModulesFlags,
];

export function moduleOptions(flags: Flags & ModuleFlags): ApplicationOptions & VersionOptions {
  const { parameter, singleTransaction, skipDropApp, skipCreateApp, skipRoles, skipGrant } = flags;
  const { maxVersion, betaTesting, allowMultipleModules } = flags;
  return {
    ...{ parameters: parameter, singleTransaction, skipDropApp, skipCreateApp, skipRoles, skipGrant },
    ...{ maxVersion, betaTesting, allowMultipleModules },
  };
}

/** Makes one word of `--parameter NAME VALUE`. `NAME=VALUE` is one already. */
export function joinParameters(argv: readonly string[]): string[] {
  const words = [...argv];
  for (let at = words.indexOf("--parameter"); at !== -1; at = words.indexOf("--parameter", at + 2)) {
    if (at + 2 < words.length && !words[at + 1]?.includes("="))
      words.splice(at + 1, 2, words[at + 1] + JOINT + words[at + 2]);
  }
  return words;
}

/** To yoyo -p asks for the password, and to PUM it is a parameter. */
export function shortParameter(argv: string[]): string[] {
  return argv.map((word, index) => (word === "-p" && /^[^-]/.test(argv[index + 1] ?? "") ? "--parameter" : word));
}
