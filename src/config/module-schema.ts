import { resolve } from "node:path";
import * as v from "valibot";
import { MigrateError } from "../errors.js";
import { parseBoolean } from "../text/boolean.js";
import { didYouMean } from "../text/phrases.js";
import type { Hook, HookFunction, ModuleSettings, ParameterDefinition, RoleDefinition } from "./module.js";
import { parseParameter } from "./parameter.js";

/** Makes the error for a key, which is given as the path to it. */
export type Complaint = (path: readonly unknown[], problem: string) => MigrateError;

export const text = v.pipe(v.string("must be text."), v.nonEmpty("must not be empty."));
const prose = v.nullish(v.string("must be text."));

export function list<T extends v.GenericSchema>(item: T): v.GenericSchema<unknown, v.InferOutput<T>[]> {
  return v.nullish(v.array(item, "must be a list."), []);
}

export function mapping<T extends v.ObjectEntries>(
  entries: T,
): v.StrictObjectSchema<T, v.ErrorMessage<v.StrictObjectIssue>> {
  return v.strictObject(entries, ({ expected, input, path }) => {
    if (expected === "never") return `is not a known key.${didYouMean(String(input), Object.keys(entries))}`;
    return path ? "is missing." : `must be a mapping. Its possible keys are ${Object.keys(entries).join(", ")}.`;
  });
}

function choice<const T extends string>(...words: T[]): v.GenericSchema<unknown, T> {
  return v.picklist(words, ({ received }) => `must be one of ${words.join(", ")}, not ${received}.`);
}

const flag = v.pipe(
  v.unknown(),
  v.transform((value) => parseBoolean(String(value))),
  v.boolean("must be true or false."),
);

const writtenHook = v.pipe(
  mapping({ file: v.nullish(text), code: v.nullish(text) }),
  v.check(({ file, code }) => !file !== !code, "must have either file or code."),
);
const hooks = list(v.lazy((value) => (typeof value === "function" ? v.custom<HookFunction>(() => true) : writtenHook)));

/** The schemas of a module's settings, by the names that .pum.yaml has for them. */
export const MODULE_KEYS = {
  parameters: list(
    mapping({
      name: v.pipe(text, v.regex(/^[\p{L}_][\p{L}\d_-]{0,99}$/u, "must be a word of letters, digits, _ and -.")),
      type: v.nullish(choice("boolean", "integer", "decimal", "text", "path"), "text"),
      default: v.optional(v.unknown()),
      description: prose,
      values: list(v.unknown()),
      app_only: v.nullish(flag, false),
    }),
  ),
  application: v.nullish(mapping({ drop: hooks, create: hooks }), { drop: [], create: [] }),
  roles: list(
    mapping({
      name: text,
      description: prose,
      inherit: v.nullish(text),
      permissions: list(mapping({ type: choice("read", "write"), schemas: list(text) })),
    }),
  ),
  demo_data: list(
    v.pipe(
      mapping({ name: text, file: v.nullish(text), files: list(text) }),
      v.check(({ file, files }) => !file !== (files.length === 0), "must have either file or files."),
    ),
  ),
  uninstall: hooks,
};

const MODULE = mapping(MODULE_KEYS);
type Written = v.InferOutput<typeof MODULE>;

/** Makes errors that name a key as `roles[0].name`, after `lead`. */
export function complaintAbout(lead: string): Complaint {
  return (path, problem) => {
    const key = path.map((part) => (typeof part === "number" ? `[${part}]` : `.${part}`)).join("");
    return new MigrateError("BAD_CONFIG", `${lead} ${key.slice(1) || "the file"} ${problem}`);
  };
}

export function parse<T extends v.GenericSchema>(schema: T, value: unknown, complain: Complaint): v.InferOutput<T> {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const [{ path = [], message }] = result.issues;
  throw complain(
    path.map(({ key }) => key),
    message,
  );
}

/** Checks a module's settings. `value` has the keys of a .pum.yaml, whatever it was read from. Its paths start from `folder`. */
export function parseModule(value: unknown, folder: string, complain: Complaint): ModuleSettings {
  const written = parse(MODULE, value, complain);
  for (const key of ["parameters", "roles", "demo_data"] as const) {
    const names = written[key].map(({ name }) => name);
    const twice = names.findIndex((name, index) => names.indexOf(name) < index);
    if (twice !== -1)
      throw complain([key, twice, "name"], `is "${names[twice]}", which an earlier entry already uses.`);
  }
  const toHook = (hook: Written["uninstall"][number]): Hook =>
    typeof hook === "function" ? hook : hook.file ? { file: resolve(folder, hook.file) } : { code: hook.code ?? "" };
  return {
    declaredParameters: written.parameters.map((parameter, index) =>
      toParameter(parameter, (key, problem) => complain(["parameters", index, key], problem)),
    ),
    application: { drop: written.application.drop.map(toHook), create: written.application.create.map(toHook) },
    roles: toRoles(written.roles, complain),
    demoDataSets: written.demo_data.map(({ name, file, files }) => ({
      name,
      files: (file ? [file] : files).map((path) => resolve(folder, path)),
    })),
    uninstallHooks: written.uninstall.map(toHook),
  };
}

function toParameter(
  written: Written["parameters"][number],
  complain: (key: string, problem: string) => Error,
): ParameterDefinition {
  const { name, type, description, app_only: appOnly } = written;
  const values = written.values.map((it) => parseParameter({ name, type }, it, (why) => complain("values", why)));
  const definition = { name, type, description: description ?? undefined, values, appOnly };
  const fallback = parseParameter(definition, written.default ?? null, (why) => complain("default", why));
  return { ...definition, default: fallback ?? undefined };
}

function toRoles(written: Written["roles"], complain: Complaint): RoleDefinition[] {
  const parents = new Map(written.map(({ name, inherit }) => [name, inherit]));
  return written.map(({ name, description, inherit, permissions }, index) => {
    const fail = (problem: string): Error => complain(["roles", index, "inherit"], problem);
    if (inherit && !parents.has(inherit)) {
      throw fail(`is "${inherit}", which is not one of the roles.${didYouMean(inherit, [...parents.keys()])}`);
    }
    for (
      let [ancestor, left] = [inherit, parents.size];
      ancestor && left > 0;
      ancestor = parents.get(ancestor), left--
    ) {
      if (ancestor === name) throw fail(`leads back to ${name}, so the role would inherit from itself.`);
    }
    return { name, description: description ?? undefined, inherit: inherit ?? undefined, permissions };
  });
}
