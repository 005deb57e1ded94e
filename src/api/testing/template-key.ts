import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import type { DatabaseUrl } from "../../engine/url.js";
import { FORMAT_VERSION } from "../../history/tables.js";
import type { Migration } from "../../migration.js";
import type { Project } from "../../sources/project.js";
import { sha256 } from "../../text/checksum.js";
import { readText } from "../../text/decode.js";
import type { ApplyOptions } from "../migrate-options.js";
import type { TemplateKey } from "./template-name.js";
import type { UsedFile } from "./used-files.js";

/** These options cannot change what the migrations build, or do so only through the project that they lead to. */
const IRRELEVANT: readonly string[] = [
  ...["database", "password", "sources", "migrations", "config", "dotenv", "cwd", "signal", "onEvent", "logger"],
  ...["wait", "lockTimeout", "lockMode", "lockLease", "application", "uninstallHooks"],
];

const THIS_PROCESS = randomUUID();
const identities = new WeakMap<object, string>();

/** Works out the key from all that can be known to change what applying the project builds. It runs no migration's code. */
export function templateKey(
  { settings, catalog }: Project,
  url: DatabaseUrl,
  options: Omit<ApplyOptions, "database">,
  files: readonly UsedFile[],
): TemplateKey {
  const scripts = [catalog.migrations, catalog.hooks, catalog.application.drop, catalog.application.create];
  // Which files Python imports or reads cannot be seen from here, so a later process cannot tell that one has changed.
  const runsPython = scripts.flat().some(({ format }) => settings.python && format === "py");
  let isPrivate = runsPython || files.some(({ staleCopy }) => staleCopy === "permanent");
  function digest(value: unknown): string {
    return sha256(
      spellOut(value, (opaque) => {
        isPrivate = true;
        if (!identities.has(opaque)) identities.set(opaque, randomUUID());
        return String(identities.get(opaque));
      }),
    );
  }

  const { declaredParameters, roles, application, pum, layout, searchPath } = settings;
  const { onConnect, sqliteExtensions, singleTransaction } = settings;
  const contents = digest([
    [FORMAT_VERSION, options.migrations],
    [declaredParameters, roles, application, pum, layout, searchPath, onConnect, sqliteExtensions, singleTransaction],
    scripts.map((it) => it.map(textsOf)),
    files.map(({ path, version }) => [path, version]),
  ]);
  const chosen = digest(Object.fromEntries(Object.entries(options).filter(([name]) => !IRRELEVANT.includes(name))));
  const lineage = digest([
    [hostname(), settings.root, settings.sources, options.migrations?.map(({ id }) => id), isPrivate && THIS_PROCESS],
    [url.user, url.database, url.parameters, settings.schema, settings.migrationTable, chosen],
  ]);
  return { lineage, contents: sha256(lineage + contents), isPrivate };
}

function textsOf({ id, format, files, text }: Migration): unknown[] {
  try {
    return [id, format, text(), files?.sidecarPath && readText(files.sidecarPath, "migration")];
  } catch {
    // The run reports a file that cannot be read, unless it has no need of that file.
    return [id];
  }
}

/**
 * Writes plain data as a text that differs for different data. The text of a function does not show what the function
 * has captured or what it calls, so a function, like an instance of a class, is known only by its `identity`.
 */
function spellOut(value: unknown, identity: (opaque: object) => string, within: readonly object[] = []): string {
  if (typeof value === "string") return `${value.length}"${value}`;
  if (typeof value !== "function" && (typeof value !== "object" || value === null))
    return `${typeof value} ${String(value)}`;
  if (value instanceof RegExp || value instanceof URL) return `pattern ${value}`;
  if (value instanceof Date) return `date ${value.getTime()}`;
  if (within.includes(value)) return `ancestor ${within.indexOf(value)}`;
  const inner = (member: unknown): string => spellOut(member, identity, [...within, value]);
  if (Array.isArray(value)) return `[${value.map(inner)}]`;
  // Jest runs a test in a realm of its own, whose Object.prototype is another than this module's may be.
  if (Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) !== null) return identity(value);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${members.map((member) => inner(member)).sort()}}`;
}
