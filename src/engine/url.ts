import { unescape as percentDecode } from "node:querystring";
import { MigrateError } from "../errors.js";
import { didYouMean } from "../text/phrases.js";
import type { DatabaseUrl } from "../text/url.js";

export { type DatabaseUrl, describeUrl } from "../text/url.js";

export type Environment = Readonly<Record<string, string | undefined>>;

/** Where a URL is used. */
export interface UrlSurroundings {
  /** The folder that relative paths start from. */
  folder: string;
  environment: Environment;
  /** Tells the user that the URL may mean another database than the one that was chosen. It may throw. */
  warn(doubt: string): void;
}

/** How an engine's databases are named. Every engine is asked about every URL, and answers only for its own. */
export interface UrlRules {
  /** A typical URL, for messages. */
  example: string;
  /** Names the forms that `parse` reads and that are no URLs, for messages. */
  otherForms?: string;
  defaultPort?: number;
  /** The parameters that say where a URL leads. Only these are shown, since others may be secret. */
  addressParameters?: readonly string[];
  /** Reads the forms that are peculiar to the engine. It is asked before the text is read as a standard URL. */
  parse?(text: string): DatabaseUrl | undefined;
  /** Fills in what depends on the surroundings. Messages describe the result, so it must name the real database. */
  complete?(url: DatabaseUrl, surroundings: UrlSurroundings): DatabaseUrl | undefined;
  /** Writes a URL in the peculiar form that the text `model` has, since the user's driver may take no other. */
  format?(url: DatabaseUrl, model: string): string | undefined;
  /** Returns the URL that the engine's own variables stand for, when nothing else names a database. */
  impliedBy?(environment: Environment): string | undefined;
}

const SHAPE = /^([a-z][a-z0-9+.-]*):\/\/([^/?#]*)([^?]*)(?:\?(.*))?$/is;
const MAY_HOLD_AT_SIGN = /^(user|passw(or)?d\d?|host|options|(fallback_)?application_name|(unix_)?socket\w*|ssl\w*)=/;

/** Returns a URL that says nothing but its scheme. */
export function blankUrl(scheme: string): DatabaseUrl {
  return { scheme, user: undefined, password: undefined, hosts: [], database: "", parameters: {} };
}

/** Reads `scheme://user:password@host:port/name?parameters`. No error quotes the text, which may hold a password. */
export function parseStandardUrl(text: string): DatabaseUrl | undefined {
  const shape = SHAPE.exec(text);
  if (!shape) return undefined;
  const [, scheme = "", authority = "", path = "", query = ""] = shape;
  // An @ beyond the host means that a raw / ? or # in the password has cut the URL in the wrong place.
  const strayAtSign =
    path.includes("@") || query.split("&").some((it) => it.includes("@") && !MAY_HOLD_AT_SIGN.test(it));
  if (authority !== "" && (strayAtSign || path.startsWith("#"))) throw unencoded();
  const at = authority.lastIndexOf("@");
  const [user, ...password] = at === -1 ? [] : authority.slice(0, at).split(":");
  return {
    scheme: scheme.toLowerCase(),
    user: user ? percentDecode(user) : undefined,
    password: password.length > 0 ? percentDecode(password.join(":")) : undefined,
    hosts: authority
      .slice(at + 1)
      .split(",")
      .filter(Boolean)
      .map(parseHost),
    database: percentDecode(path.slice(1)),
    parameters: Object.fromEntries(new URLSearchParams(query)),
  };
}

function parseHost(text: string): DatabaseUrl["hosts"][number] {
  const [whole, bracketed, plain, port] = /^(?:\[([^\]]*)\]|([^:]*))(?::(\d{0,5}))?$/.exec(text) ?? [];
  if (whole === undefined || Number(port) > 65535) throw unencoded();
  return { host: bracketed ?? percentDecode(plain ?? ""), port: port ? Number(port) : undefined };
}

function unencoded(): MigrateError {
  return new MigrateError(
    "BAD_CONFIG",
    "The database URL has no valid host and port. If its password holds one of / ? # @, percent-encode it (%2F %3F %23 %40).",
  );
}

/** Throws if the URL has a parameter that is not `known`. An ignored parameter could be the one that asked for TLS. */
export function refuseUnknownParameters({ parameters }: DatabaseUrl, known: readonly string[]): void {
  const unknown = Object.keys(parameters).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new MigrateError(
    "BAD_CONFIG",
    `The database URL has an unknown parameter "${unknown}".${didYouMean(unknown, known)}`,
  );
}

export function oneOf<T extends string>(name: string, value: string, allowed: readonly T[]): T {
  const found = allowed.find((it) => it.toLowerCase() === value.toLowerCase());
  if (found !== undefined) return found;
  throw new MigrateError("BAD_CONFIG", `${name} must be one of ${allowed.join(", ")}, not "${value}".`);
}
