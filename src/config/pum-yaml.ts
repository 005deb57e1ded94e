import { dirname, resolve } from "node:path";
import * as v from "valibot";
import { isPair, LineCounter, parseDocument, visit } from "yaml";
import { MigrateError, messageOf } from "../errors.js";
import type { Emit } from "../events.js";
import { readText } from "../text/decode.js";
import { shortPath } from "../text/phrases.js";
import { compareVersions, parseVersion } from "../text/version.js";
import type { ConfigFile } from "./config-file.js";
import { parseDecimal } from "./decimal.js";
import { DEFAULT_ENGINE } from "./engines.js";
import { type ParameterDefinition, PUM_VERSION } from "./module.js";
import { complaintAbout, list, MODULE_KEYS, mapping, parse, parseModule, text } from "./module-schema.js";
import { holdsText } from "./parameter.js";

/** Text that is copied from a web page has these, and YAML takes them for letters. */
const PASTED_SPACE = /^(?:-|\w+:)?\u00a0/;

const anything = v.optional(v.unknown());

const FILE = mapping({
  ...MODULE_KEYS,
  pum: mapping({
    // The width of the column in pum_migrations.
    module: v.pipe(text, v.maxLength(50, "must be at most 50 characters long.")),
    migration_table_schema: v.nullish(text, "public"),
    minimum_version: anything,
  }),
  application: anything,
  migration_hooks: anything,
  changelogs_directory: v.nullish(text, "changelogs"),
  dependencies: list(mapping({ name: text, minimum_version: anything, maximum_version: anything })),
});

export function readPumYaml(path: string, emit: Emit): ConfigFile {
  const [name, folder] = [shortPath(path), dirname(path)];
  const complain = complaintAbout(`${name}:`);
  const { pum, changelogs_directory, dependencies, migration_hooks, application, ...rest } = parse(
    FILE,
    parseYaml(name, readText(path, "config")) ?? {},
    complain,
  );
  if (application && migration_hooks)
    throw complain(["migration_hooks"], "is the older name of application. Keep only one of the two keys.");

  if (pum.minimum_version !== undefined && pum.minimum_version !== null) {
    const needed = parseVersion(String(pum.minimum_version).replace(/(?<=\d)\.?[a-z+].*/i, ""));
    if (!needed) throw complain(["pum", "minimum_version"], "must be a version such as 1.4.2.");
    if (compareVersions(needed, PUM_VERSION) > 0) {
      const message =
        `${name}: pum.minimum_version is ${needed}, but slinky-migrate follows the format of PUM ${PUM_VERSION}, ` +
        "so newer features may not work.";
      emit({ type: "warning", message });
    }
  }

  const hooks = withPresentNames(application ?? migration_hooks);
  const module = parseModule({ ...rest, application: hooks }, folder, ([key, ...others], problem) =>
    complain([key === "application" && migration_hooks ? "migration_hooks" : key, ...others], problem),
  );
  const declaredParameters = module.declaredParameters.map((it, at) =>
    withDefaultAsWritten(it, rest.parameters[at]?.default),
  );
  const decimals = declaredParameters.filter(({ type }) => type === "decimal").map((it) => it.name);
  return {
    path,
    keys: [],
    get: () => undefined,
    written: () => undefined,
    defaultScheme: DEFAULT_ENGINE.name,
    sources: () => [resolve(folder, changelogs_directory)],
    backends: () => new Map(),
    module: async () => ({ ...module, declaredParameters }),
    pythonPackages: dependencies.map((dependency) => dependency.name),
    pum: { name: pum.module, schema: pum.migration_table_schema, decimals },
  };
}

/** PUM does not convert a default to the parameter's type. So `default: 5` with no type is a number, in SQL and in its table. */
function withDefaultAsWritten(definition: ParameterDefinition, written: unknown): ParameterDefinition {
  const isNoText = Number.isFinite(written) || typeof written === "boolean";
  return isNoText && holdsText(definition) ? { ...definition, default: written as number | boolean } : definition;
}

function parseYaml(name: string, source: string): unknown {
  const lineCounter = new LineCounter();
  // A pretty error quotes the file, where there may be a password.
  const document = parseDocument(source, { lineCounter, prettyErrors: false, merge: true });
  const fail = (offset: number, problem: string): MigrateError =>
    new MigrateError("BAD_CONFIG", `${name}:${lineCounter.linePos(offset).line}: ${problem}`);
  visit(document, {
    Scalar(key, node, path) {
      const { type, range, value, source: written = "" } = node;
      // A parameter's value keeps the digits that a number would lose.
      if (typeof value === "number" && key !== "key" && /^(default|values)$/.test(String(path.findLast(isPair)?.key)))
        node.value = parseDecimal(written) ?? value;
      if (type === "PLAIN" && PASTED_SPACE.test(written))
        throw fail(range?.[0] ?? 0, "this line has a no-break space where YAML needs an ordinary one.");
    },
  });
  const [error] = document.errors;
  if (error) throw fail(error.pos[0], error.message);
  try {
    return document.toJS();
  } catch (cause) {
    throw new MigrateError("BAD_CONFIG", `${name}: ${messageOf(cause)}`);
  }
}

/** `drop` and `create` were once `pre` and `post`. */
function withPresentNames(application: unknown): unknown {
  if (typeof application !== "object" || application === null) return application;
  const renamed = (key: string): string => {
    const present = key === "pre" ? "drop" : key === "post" ? "create" : key;
    return present in application ? key : present;
  };
  return Object.fromEntries(Object.entries(application).map(([key, value]) => [renamed(key), value]));
}
