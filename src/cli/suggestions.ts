// The library's messages suggest bare commands, such as "run: migrate apply". Without the flags of the command that is
// running, such a command would go to another database. So the command line completes each before it prints it.
import type { Option } from "commander";
import { inspectUrl, type ResolvedConfig, type TargetResult } from "../index.js";
import { shellWord } from "../text/phrases.js";
import { type DatabaseUrl, describeUrl, formatUrl } from "../text/url.js";
import type { CliCommand } from "./command.js";
import { commonFlags, type Flags } from "./flags.js";

/** The command that is running. */
interface Running {
  command: CliCommand;
  flags: Flags;
  operands: readonly string[];
  /** Every command that a message may suggest. */
  commands: readonly CliCommand[];
  /** The database that the config or the environment names. */
  configured?: ResolvedConfig["database"];
}

type FleetTarget = Pick<TargetResult<unknown>, "database" | "schema">;

/** A suggestion follows a colon or stands on an indented line of its own, and runs to the end of its line. */
const SUGGESTION = /(?<=: |^ {4})migrate ([a-z][\w-]*)(.*)$/gm;
/** The flags that say which project and which database are meant. */
const TARGETING = [
  ...["--config", "--no-config-file", "--no-dotenv", "--env", "--layout", "--schema", "--migration-table"],
  ...["--on-connect", "--lock-mode", "--sqlite-extension", "--python"],
];
/** The flags that say how a run goes about its work, and how far it may go. */
const MANNER = [
  ...["--ddl-lock-timeout", "--statement-timeout", "--lock-timeout", "--strict", "--skip-baseline-check"],
  ...["--max-version", "--create-schema", "--ignore-foreign-history"],
  ...["--single-transaction", "--no-single-transaction", "--skip-drop-app", "--skip-create-app", "--skip-roles"],
  ...["--skip-grant", "--beta-testing", "--allow-multiple-modules", "--demo-data"],
];
/** These go only into a suggestion to run the same command again. */
const SELECTING = ["--match", "--revision", "--migration"];
const SECRET_NAME = /pass|secret|token|key/i;

let running: Running | undefined;

export function completeSuggestionsFor(command: Running): void {
  running = command;
}

export function noteConfiguredDatabase(configured: ResolvedConfig["database"]): void {
  if (running) running.configured = configured;
}

/** Completes each command that a message suggests. In a fleet, the commands are for the one `target`. */
export function withWholeCommands(message: string, target?: FleetTarget): string {
  return message.replace(SUGGESTION, (bare, name: string, rest: string) => {
    const suggested = running?.commands.find((it) => it.name === name);
    if (!running || !suggested || rest.includes("--help") || name === "init") return bare;
    const flags = { ...running.flags, ...(target && flagsOf(target, running)) };
    const isRepeat = suggested === running.command && rest === "";
    const carried = [...TARGETING, ...MANNER, ...(isRepeat ? SELECTING : [])];
    // Some of the counted migrations may have run by now, so only the one that failed is sure to be wanted.
    const isCounted = isRepeat && (flags.one || (flags.count ?? -1) > 0);
    const takes = (long: string): Option | undefined =>
      rest.split(" ").includes(long)
        ? undefined
        : [...suggested.flags, ...commonFlags].find((flag) => flag.long === long);
    const words = [
      ...(suggested.operands.includes("sources...") ? sourcesOf(running) : []),
      ...(takes("--database") ? databaseWords(flags) : []),
      ...carried.flatMap((long) => wordsFor(takes(long), flags)),
      ...(isCounted && takes("--count") ? ["--count", "1"] : []),
      ...(takes("--parameter") ? parameterWords(flags) : []),
    ];
    return [`${launcher()}${bare}`, ...words.map(shellWord)].join(" ");
  });
}

/** The flags that name one target of a fleet. Its label lacks the parameters of its URL, such as those for TLS. */
function flagsOf({ database: label, schema }: FleetTarget, { flags, configured }: Running): Partial<Flags> {
  const [address] = label.split("?");
  const alike = (flags.databases ?? []).filter((it) => describeUrl(inspectUrl(it)) === address);
  const database = alike.length === 1 ? alike[0] : flags.databases && label;
  const [scheme] = label.split(":");
  if (schema === null || !inspectUrl(`${scheme}://`).schemasAreDatabases)
    return { database, schema: schema ?? undefined };
  const server = database === undefined ? configured?.() : inspectUrl(database);
  return server ? { database: withoutPassword({ ...server, database: schema }) } : {};
}

/** The operands that come after the fixed ones name sources, except for the other database of `check`. */
function sourcesOf({ command, flags, operands }: Running): string[] {
  const position = command.operands.split(" ").findIndex((operand) => operand.includes("sources..."));
  const isOtherDatabase = command.name === "check" && !flags.drift;
  const given = position === -1 || isOtherDatabase ? [] : operands.slice(position);
  return flags.migrationsLocation ? [flags.migrationsLocation, ...given] : given;
}

function wordsFor(flag: Option | undefined, flags: Flags): string[] {
  const value: unknown = flag && Reflect.get(flags, flag.attributeName());
  if (!flag?.long || value === undefined) return [];
  if (typeof value === "boolean") return value !== flag.negate ? [flag.long] : [];
  return [value].flat().flatMap((each) => [String(flag.long), String(each)]);
}

function parameterWords({ parameter = {} }: Flags): string[] {
  return Object.entries(parameter).flatMap(([name, value]) => {
    const type = typeof value === "string" ? undefined : Number.isInteger(value) ? "int" : "float";
    const text = SECRET_NAME.test(name) ? "VALUE" : String(value);
    return type ? ["--var", type, name, text] : ["--parameter", name, text];
  });
}

/** A password is left out. At a terminal the suggested command asks for it, and elsewhere the environment gives it. */
function databaseWords({ database, promptPassword }: Flags): string[] {
  const asks = promptPassword ? ["--prompt-password"] : [];
  if (database === undefined) return asks;
  let url: DatabaseUrl;
  try {
    url = inspectUrl(database);
  } catch {
    // A URL that cannot be parsed cannot be freed of its password either.
    return ["--database", "URL"];
  }
  // To leave out a parameter that holds a private key would be to leave out what it asks of TLS.
  if (/"(key|passphrase)"/.test(url.parameters.ssl ?? "")) return ["--database", "URL"];
  const hasPassword = url.password !== undefined || Object.keys(url.parameters).some((name) => /passw/i.test(name));
  if (!hasPassword) return ["--database", database, ...asks];
  return ["--database", withoutPassword(url), ...(process.stdin.isTTY ? ["--prompt-password"] : [])];
}

/** A URL that leads to the same database in the same way, once a password is supplied. */
function withoutPassword(url: DatabaseUrl): string {
  const parameters = Object.fromEntries(Object.entries(url.parameters).filter(([name]) => !/passw/i.test(name)));
  return formatUrl({ ...url, password: undefined, parameters });
}

/** A command that a package manager has started is not on the shell's PATH. */
export function launcher(): string {
  const { npm_lifecycle_script: script = "", npm_config_user_agent: agent = "" } = process.env;
  // npx puts the command's name in quotes, and the kind of quote depends on the release of npm.
  if (!/^["']?(slinky-)?migrate\b/.test(script)) return "";
  return /^(pnpm|yarn|bun)\//.test(agent) ? `${agent.slice(0, agent.indexOf("/"))} ` : "npx ";
}
