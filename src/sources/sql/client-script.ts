import { dirname, resolve } from "node:path";
import { MigrateError } from "../../errors.js";
import type { Client } from "../../migration.js";
import { readText } from "../../text/decode.js";
import { shellWord, shortPath } from "../../text/phrases.js";
import { locate, type NamedText } from "../../text/position.js";
import { Scanner } from "../../text/sql/scanner.js";
import { offsetInSource, refusal, type Statement, split } from "../../text/sql/split.js";
import type { Syntax } from "../../text/sql/syntax.js";

/** The commands of psql and sqlite3 that change only what is printed, or ask to stop at the first error. */
const HARMLESS =
  /^(\\(echo|qecho|warn|pset|timing|x|t|a)|\.(echo|print|headers?|mode|timer))(\s[^\\`]*)?$|^\.bail\s+on\s*$/;
const SET = /^\\set\s+(\w+)(?:\s+(?:'((?:''|[^'\\])*)'|([^\s'"`:\\]+)))?\s*$/;
const INCLUDE = /^(\\i|\\include|\\ir|\\include_relative|\.read)\s+(?:'([^']+)'|([^\s':`]+))\s*$/;
/** `:name`, `:'name'` or `:"name"`. */
const VARIABLE = /:(['"]?)([A-Za-z_]\w*)\1/y;
const MAX_INCLUDE_DEPTH = 16;

type Values = Readonly<Record<string, unknown>>;

/** What a tool that hands its scripts to the database's own client has told that client. */
export interface ClientSettings {
  /** The folder in which the client runs. */
  folder: string;
  /** Returns the variables that the tool defines for a script. */
  variablesFor(file: NamedText): Values;
}

/**
 * Returns a reader of scripts that are written for psql or sqlite3. It follows includes and `\set`, fills psql's
 * variables, and refuses any command that it does not know to be harmless.
 */
export function clientScripts({ folder, variablesFor }: ClientSettings): Client {
  /** The variables of the script that each text belongs to, which may have included it. */
  const defaults = new WeakMap<NamedText, Values>();

  function read(
    file: NamedText,
    syntax: Syntax,
    set: Record<string, string>,
    script: NamedText,
    depth: number,
  ): Statement[] {
    if (depth > MAX_INCLUDE_DEPTH) throw new MigrateError("BAD_MIGRATION", `${file.name} includes itself.`);
    defaults.set(file, variablesFor(script));
    const commands: { offset: number; line: string }[] = [];
    const statements = split(file, syntax, (line, offset) => {
      const isKnown = [HARMLESS, SET, INCLUDE].some((it) => it.test(line));
      if (isKnown) commands.push({ offset, line });
      return isKnown;
    });
    return [...statements, ...commands]
      .sort((a, b) => a.offset - b.offset)
      .flatMap((it) => {
        if (!("line" in it)) return withVariables(it, set, syntax, "leave");
        const [, name, quoted, bare] = SET.exec(it.line) ?? [];
        if (name) set[name] = quoted?.replaceAll("''", "'") ?? bare ?? "";
        const [, command = "", quotedPath, path = quotedPath] = INCLUDE.exec(it.line) ?? [];
        if (path === undefined) return [];
        const included = resolve(/^\\(ir|include_relative)$/.test(command) ? dirname(file.name) : folder, path);
        return read(
          { name: shortPath(included), text: readText(included, "migration") },
          syntax,
          set,
          script,
          depth + 1,
        );
      });
  }

  return {
    split: (file, syntax) => read(file, syntax, {}, file, 0),
    fill(statement, parameters, syntax) {
      const values = { ...defaults.get(statement.source), ...parameters };
      if (syntax.mysqlComments) refuseUserVariables(statement, values, syntax);
      return withVariables(statement, values, syntax, "refuse");
    },
  };
}

/** Fills psql's variables. Like psql, it leaves an unknown `:name` alone, which may be part of an array's slice. */
function withVariables(statement: Statement, values: Values, syntax: Syntax, unknown: "leave" | "refuse"): Statement {
  const { text, source } = statement;
  if (!syntax.postgresLiterals || !text.includes(":")) return statement;
  let [filled, copied, first] = ["", 0, text.length];
  for (const at of symbolsIn(text, ":", syntax)) {
    VARIABLE.lastIndex = at;
    const [slot, quote = "", name = ""] = VARIABLE.exec(text) ?? [];
    if (!slot || text[at - 1] === ":") continue;
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    if (value === undefined) {
      if (!quote || unknown === "leave") continue;
      const problem = `the variable ${name} has no value. To give it a value, pass --parameter ${shellWord(name)} VALUE`;
      throw new MigrateError("BAD_PARAMETER", `${locate(source, offsetInSource(statement, at))}: ${problem}`);
    }
    filled += text.slice(copied, at) + inQuotes(String(value), quote);
    [copied, first] = [at + slot.length, Math.min(first, at)];
  }
  if (copied === 0) return statement;
  const [only, second] = split({ name: source.name, text: filled + text.slice(copied) }, syntax);
  if (!only || second)
    throw refusal(
      statement,
      "this statement is no longer exactly one statement after its variables are filled in. Check the values of the variables.",
    );
  const sourceOffset = (within: number): number => offsetInSource(statement, Math.min(within, first));
  return { ...statement, text: only.text, sourceOffset };
}

function inQuotes(value: string, quote: string): string {
  const doubled = quote ? quote + value.replaceAll(quote, quote + quote) + quote : value;
  return quote === "'" && value.includes("\\") ? ` E${doubled.replaceAll("\\", "\\\\")}` : doubled;
}

/** On MySQL a tool's variables are the session's, and one that nothing has set would silently be NULL. */
function refuseUserVariables(statement: Statement, values: Values, syntax: Syntax): void {
  for (const at of symbolsIn(statement.text, "@", syntax)) {
    const name = /^@["'`]?(\w+)/.exec(statement.text.slice(at))?.[1];
    if (name && Object.hasOwn(values, name))
      throw refusal(
        statement,
        `the variable @${name} is not set by slinky-migrate, so it would be NULL. Write its value in the script.`,
      );
  }
}

/** Yields each offset at which `symbol` stands outside of quotes and comments. */
function* symbolsIn(text: string, symbol: string, syntax: Syntax): Generator<number> {
  const scanner = new Scanner({ name: "SQL", text }, syntax);
  for (let type = scanner.next(false); type !== "end"; type = scanner.next(false))
    if (type === "symbol" && text[scanner.start] === symbol) yield scanner.start;
}
