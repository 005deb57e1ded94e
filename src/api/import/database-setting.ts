import { isAbsolute, relative } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { parseUrlFrom } from "../../config/database-url.js";
import type { Environment } from "../../engine/url.js";
import { formatUrl } from "../../text/url.js";
import { escaped } from "../authoring/init.js";

const URL_PARTS = /^(\w+:\/\/)(?:([^:@/]*)(?::([^@/]*))?@)?([^:/?]*)(?::(\d+))?\/([^?]*)(.*)$/s;
/** In yoyo.ini, `%(NAME)s` finds a setting of that name before it finds a variable. */
const SETTING_NAMES = /^(database|sources|layout|schema|here|env_file|migration_table)$/i;

/** A database as another tool or a flag names it. */
export interface NamedDatabase {
  url: string;
  /** The folder that a relative path in the URL starts from. */
  folder: string;
  /** The variables that the URL may have come from. */
  variables: ReadonlyMap<string, string | undefined>;
  /** Set if the same config would name another database elsewhere, as one with several environments does. */
  isOneOfSeveral: boolean;
}

/** Where our config is written, and where it can get variables from. */
export interface Surroundings {
  folder: string;
  environment: Environment;
  envFiles: ReadonlyMap<string, Environment>;
}

/** The value of the setting `database`, in the syntax of yoyo.ini. */
export interface DatabaseSetting {
  value: string;
  /** Set if the value has no password and is right on every machine, so that it may be committed. */
  isShared: boolean;
  /** The files that the value's variables come from. */
  envFiles: string[];
}

/** Writes a database for our config, through the tool's own variables wherever they lead to the same database. */
export function databaseSetting(
  named: NamedDatabase,
  { folder, environment, envFiles }: Surroundings,
): DatabaseSetting {
  const read = (from: string) => parseUrlFrom(from, named.url, environment, { warn: () => undefined });
  const url = read(named.folder);
  const used = new Set<string>();

  function slot(value: string, hint: RegExp): string | undefined {
    for (const [name, seen] of named.variables) {
      if (seen !== value || !hint.test(name) || SETTING_NAMES.test(name)) continue;
      const [file] = [...envFiles].find(([, variables]) => variables[name] === value) ?? [];
      if (environment[name] === undefined && file) used.add(file);
      else if (environment[name] !== value) continue;
      return `%(${name})s`;
    }
    return undefined;
  }

  const whole = isDeepStrictEqual(read(folder), url) ? slot(named.url, /./) : undefined;
  if (whole) return { value: whole, isShared: !named.isOneOfSeveral, envFiles: [...used] };
  if (url.hosts.length === 0 && isAbsolute(url.database)) {
    const near = formatUrl({ ...url, database: relative(folder, url.database) });
    const isShared = !named.isOneOfSeveral && named.variables.size === 0 && !near.includes("/../");
    return { value: escaped(near).replace(":///", ":///%(here)s/"), isShared, envFiles: [] };
  }
  const [, scheme, user, password, host = "", port, name = "", query = ""] = URL_PARTS.exec(named.url) ?? [];
  if (scheme === undefined) return { value: escaped(named.url), isShared: false, envFiles: [] };
  // A part that needed percent-encoding equals no variable, and so stays as it is.
  const part = (value: string, hint: RegExp): string => slot(value, hint) ?? escaped(value);
  const [secret, server, database] = [
    password && part(password, /pass|pw/i),
    part(host, /host|server/i),
    part(name, /name|db$|database/i),
  ];
  const login = user === undefined ? "" : `${part(user, /user/i)}${secret === undefined ? "" : `:${secret}`}@`;
  const areVariables = [secret, server, database].every((it) => it === undefined || it.startsWith("%("));
  return {
    value: `${scheme}${login}${server}${port ? `:${part(port, /port/i)}` : ""}/${database}${escaped(query)}`,
    isShared: areVariables && query === "" && !named.isOneOfSeveral,
    envFiles: [...used],
  };
}
