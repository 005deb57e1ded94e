import { dirname } from "node:path";
import { MigrateError } from "../errors.js";
import { idsIn } from "../text/ids.js";
import { didYouMean, shortPath } from "../text/phrases.js";
import type { Sections } from "./ini.js";
import { type ModuleSettings, NO_MODULE } from "./module.js";

const NAMED = { parameter: "parameters", role: "roles", demo_data: "demo_data" } as const;
const TITLE = /^(?:application|(parameter|role|demo_data)(?:[ .:]+(.*))?)$/;
const KEYS = {
  application: ["drop", "create", "uninstall"],
  parameter: ["type", "default", "description", "values", "app_only"],
  role: ["description", "inherit", "read", "write"],
  demo_data: ["files"],
};

export function isModuleSection(title: string): boolean {
  return TITLE.test(title);
}

/** Reads [application], [parameter NAME], [role NAME] and [demo_data NAME]. `words` splits a list of paths. */
export async function readModuleSections(
  path: string,
  sections: Sections,
  { text, words }: { text(value: string): string; words(value: string): string[] },
): Promise<ModuleSettings> {
  if (sections.size === 0) return NO_MODULE;
  const fail = (title: string, key: unknown, problem: string): MigrateError =>
    new MigrateError("BAD_CONFIG", `${shortPath(path)}: [${title}] ${key} ${problem}`);
  const entries = [...sections].map(([title, section]) => {
    const [, kind = "application", name] = TITLE.exec(title) ?? [];
    const known = KEYS[kind as keyof typeof KEYS];
    const unknown = [...section.keys()].find((key) => !known.includes(key));
    if (unknown) throw fail(title, unknown, `is not a known key.${didYouMean(unknown, known)}`);
    const plain = Object.fromEntries([...section].map(([key, value]) => [key, text(value)]));
    return { title, group: NAMED[kind as keyof typeof NAMED], name: name?.trim(), section, plain };
  });
  const inGroup = (group: unknown): typeof entries => entries.filter((entry) => entry.group === group);

  function hooks(key: string): object[] {
    const value = sections.get("application")?.get(key) ?? "";
    const files = words(value);
    return files.every((word) => /\.(sql|py|[cm]?[jt]s)$/.test(word))
      ? files.map((file) => ({ file }))
      : [{ code: text(value) }];
  }

  const { parseModule } = await import("./module-schema.js");
  const module = {
    application: { drop: hooks("drop"), create: hooks("create") },
    uninstall: hooks("uninstall"),
    parameters: inGroup("parameters").map(({ name, plain }) => ({ ...plain, name, values: idsIn(plain.values ?? "") })),
    roles: inGroup("roles").map(({ name, plain: { read = "", write = "", ...rest } }) => ({
      ...rest,
      name,
      permissions: Object.entries({ read, write }).flatMap(([type, list]) =>
        list ? { type, schemas: idsIn(list) } : [],
      ),
    })),
    demo_data: inGroup("demo_data").map(({ name, section }) => ({ name, files: words(section.get("files") ?? "") })),
  };
  return parseModule(module, dirname(path), ([group, index, key], problem) =>
    fail(inGroup(group)[Number(index)]?.title ?? "application", key ?? "it", problem),
  );
}
