import { join, resolve } from "node:path";
import type { Environment } from "../../engine/url.js";
import { MigrateError, messageOf } from "../../errors.js";
import type { Emit } from "../../events.js";
import { readText } from "../../text/decode.js";
import { shortPath } from "../../text/phrases.js";
import { withoutComments } from "../libraries/code-texts.js";
import type { Located } from "./locate.js";
import { runConfig } from "./run-config.js";
import { type ConfigReader, type Data, dataOf, type ToolSettings } from "./tool-config.js";

const CODE = /\.[cm]?[jt]s$|\.sequelizerc$/;
const VARIABLE_IN_CODE = /\benv(?:\.|\[["'`]|\(\s*["'`])([A-Z]\w*)/g;

/** A tool's settings, and how they came about. */
export interface Reading extends ToolSettings {
  /** The environment that was chosen, if the config has several. */
  environment?: string | undefined;
  /** The variables that the config uses, with the values that the tool would see. */
  variables: Map<string, string | undefined>;
  /** The paths of the files that were run. */
  executed: string[];
}

export interface ReadingRequest {
  variables: Environment;
  /** The environment that the user has named. */
  environment: string | undefined;
  emit: Emit;
}

export function isCode({ name = "" }: Located): boolean {
  return CODE.test(name);
}

export async function readToolConfig({ config, root, name }: Located, request: ReadingRequest): Promise<Reading> {
  const reading: Reading = { variables: new Map(), executed: [] };
  const subject = name ? shortPath(join(root, name)) : config.tool;
  let { variables } = request;
  let hasChosen = false;

  function variable(key: string): string | undefined {
    const value = variables[key] || undefined;
    reading.variables.set(key, value);
    return value;
  }

  async function load(file: string | undefined = name): Promise<Data> {
    if (file === undefined) return {};
    const path = resolve(root, file);
    const text = readText(path, "config");
    if (!CODE.test(path)) return dataOf(await parse(path, text));
    request.emit({ type: "warning", message: `${shortPath(path)} is code, so it is run to read its settings.` });
    const result = await runConfig(path, text, root, variables, config.standIns);
    variables = result.variables;
    reading.executed.push(path);
    const code = withoutComments(text);
    for (const [, key = ""] of code.matchAll(VARIABLE_IN_CODE)) variable(key);
    // The file may take its variables apart with a pattern.
    for (const word of new Set(code.match(/\b[A-Z]\w*/g))) if (variables[word] !== undefined) variable(word);
    return result.exported;
  }

  function choose(names: readonly string[], usual: string | undefined): string {
    hasChosen = true;
    const isUsual = usual !== undefined && names.includes(usual);
    const chosen = request.environment ?? (isUsual ? usual : names.length === 1 ? names[0] : undefined);
    if (chosen === undefined || !names.includes(chosen)) {
      const problem = chosen === undefined ? "has several environments" : `has no environment "${chosen}"`;
      throw new MigrateError("USAGE", `${subject} ${problem}. Pass --tool-env with one of these: ${names.join(", ")}.`);
    }
    if (names.length > 1) reading.environment = chosen;
    return chosen;
  }

  function addVariables(more: Environment): void {
    variables = { ...more, ...variables };
  }

  const text = name ? readText(join(root, name), "config") : "";
  const reader: ConfigReader = { root, name: name ?? "", text, load, variable, addVariables, choose };
  const settings = await config.read(reader);
  if (request.environment !== undefined && !hasChosen)
    throw new MigrateError(
      "USAGE",
      `${subject} has no environments, so --tool-env ${request.environment} cannot be used. Leave the flag out.`,
    );
  // Code may get its URL from a module of the application's, and so never name the variable.
  const holders = Object.keys(variables).filter((key) => variables[key] === settings.database);
  if (reading.executed.length > 0 && settings.database) holders.forEach(variable);
  // Where the config means a particular database and fails to name it, DATABASE_URL may name another.
  const isSilent =
    name === undefined || (!reading.environment && !settings.hidesDatabase && unsetVariables(reading).length === 0);
  const database = settings.database ?? (isSilent ? variable("DATABASE_URL") : undefined);
  return { ...settings, ...reading, database };
}

/** Returns the variables that the config uses, that are not set, and whose names suggest that they name a database. */
export function unsetVariables({ variables }: Reading): string[] {
  const isAboutDatabase = /URL|URI|DSN|DATABASE|CONNECTION|(^|_)(DB|PG|POSTGRES|MYSQL|SQLITE)(_|$)/;
  return [...variables.keys()].filter((name) => variables.get(name) === undefined && isAboutDatabase.test(name));
}

async function parse(path: string, text: string): Promise<unknown> {
  try {
    if (path.endsWith(".toml")) return (await import("smol-toml")).parse(text);
    if (!/\.ya?ml$/.test(path)) return JSON.parse(text);
    // The later documents of a Spring config are those of other profiles.
    const [first] = (await import("yaml")).parseAllDocuments(text);
    if (first?.errors[0]) throw first.errors[0];
    return first?.toJS();
  } catch (error) {
    // The rest of a parser's message quotes the file, where there may be a password.
    const place = /\bline \d+|\bposition \d+/.exec(messageOf(error))?.[0];
    throw new MigrateError("BAD_CONFIG", `${shortPath(path)} has a syntax error${place ? ` at ${place}` : ""}.`);
  }
}
