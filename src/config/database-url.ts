import {
  type DatabaseUrl,
  type Environment,
  parseStandardUrl,
  type UrlRules,
  type UrlSurroundings,
} from "../engine/url.js";
import { MigrateError } from "../errors.js";
import { formatUrl } from "../text/url.js";
import { BUILT_IN, engineFor } from "./engines.js";

const RULES: readonly UrlRules[] = BUILT_IN.flatMap(({ urls }) => urls ?? []);

interface Project extends Partial<Pick<UrlSurroundings, "warn">> {
  /** Whether the config names a backend for the scheme. */
  isConfigured?(scheme: string): boolean;
}

/** Reads a database's URL, or another form that an engine knows. It looks at no file and no variable. */
export function parseUrl(text: string): DatabaseUrl {
  const trimmed = text.trim();
  const url = firstAnswer((rules) => rules.parse?.(trimmed)) ?? parseStandardUrl(trimmed);
  if (url) return url;
  // The error does not quote the text: what cannot be parsed cannot be redacted either.
  const examples = RULES.map(({ example }) => example).join(", ");
  const others = RULES.flatMap(({ otherForms }) => (otherForms ? `, or ${otherForms}` : [])).join("");
  throw new MigrateError("BAD_CONFIG", `The database must be a URL such as ${examples}${others}.`);
}

/** Reads a database's URL, and fills in what depends on where it is used, such as the folder of a relative path. */
export function parseUrlFrom(
  folder: string,
  text: string,
  environment: Environment = process.env,
  { warn = refuse, isConfigured }: Project = {},
): DatabaseUrl {
  const standard = thirdPartyUrl(text.trim(), isConfigured);
  if (standard) return standard;
  const url = parseUrl(text);
  return firstAnswer((rules) => rules.complete?.(url, { folder, environment, warn })) ?? url;
}

/** Returns the URL that the environment names, by DATABASE_URL or else by an engine's own variables. */
export function urlInEnvironment(environment: Environment): string | undefined {
  return environment.DATABASE_URL || firstAnswer((rules) => rules.impliedBy?.(environment));
}

/** A third party's backend gets its URL in the standard parts, even where a built-in engine reads that scheme as a path. */
function thirdPartyUrl(text: string, isConfigured: Project["isConfigured"]): DatabaseUrl | undefined {
  const scheme = /^([^:]+):\/\/(?!\/?:)/.exec(text)?.[1]?.toLowerCase();
  if (scheme === undefined) return undefined;
  const engine = engineFor(scheme);
  const isThirdParty = isConfigured?.(scheme) || (engine !== undefined && !BUILT_IN.includes(engine));
  return isThirdParty && firstAnswer((rules) => rules.parse?.(text)) ? parseStandardUrl(text) : undefined;
}

/** Writes a whole URL, password included, in the same form as the text `model`. */
export function formatUrlLike(model: string, url: DatabaseUrl): string {
  return firstAnswer((rules) => rules.format?.(url, model.trim())) ?? formatUrl(url);
}

function firstAnswer<T>(ask: (rules: UrlRules) => T | undefined): T | undefined {
  for (const rules of RULES) {
    const answer = ask(rules);
    if (answer !== undefined) return answer;
  }
  return undefined;
}

/** Where nobody would see a warning, a doubt about which database is meant is an error. */
function refuse(doubt: string): never {
  throw new MigrateError("BAD_CONFIG", doubt);
}
