import { dirname, join, resolve } from "node:path";
import { parseBoolean } from "../../text/boolean.js";
import { readText } from "../../text/decode.js";
import { statOf } from "../../text/find-file.js";

export const PLAN_FILE = "sqitch.plan";
const CONFIG_FILE = "sqitch.conf";
/** How far above the plan the config may lie. Projects have their plan in a folder such as `db/pg`. */
const MAX_LEVELS = 3;

export type ScriptKind = "deploy" | "revert" | "verify";

/** What a project's `sqitch.conf` says about its scripts. */
export interface SqitchConfig {
  /** The folder in which Sqitch is run. */
  root: string;
  extension: string;
  /** False if the config turns verify scripts off. */
  verifies: boolean;
  /** Returns the absolute path of the folder that holds the scripts of one kind. */
  folderOf(kind: ScriptKind, isReworked: boolean): string;
  /** Returns the variables that the scripts of one kind get. */
  variablesOf(kind: ScriptKind): Record<string, string>;
}

/** The values of each section, by its name and subsection joined with a dot. */
type Sections = Map<string, Record<string, string>>;

/** Reads the config that names the plan in `folder`. Without one, Sqitch's defaults hold. */
export function readSqitchConfig(folder: string): SqitchConfig {
  for (let root = folder, level = 0; level <= MAX_LEVELS; root = dirname(root), level++) {
    if (!statOf(join(root, CONFIG_FILE))) continue;
    const sections = parseGitConfig(readText(join(root, CONFIG_FILE), "config"));
    const others = [...sections.keys()].flatMap((name) => /^engine\.(\w+)$/.exec(name)?.[1] ?? []);
    for (const engine of [sections.get("core")?.engine ?? "", ...others]) {
      const { top_dir = ".", plan_file = join(top_dir, PLAN_FILE) } = settingsOf(sections, engine);
      if (resolve(root, plan_file) === join(folder, PLAN_FILE)) return configOf(sections, engine, root);
    }
  }
  return configOf(new Map(), "", folder);
}

function settingsOf(sections: Sections, engine: string): Record<string, string | undefined> {
  return { ...sections.get("core"), ...sections.get(`engine.${engine}`) };
}

function configOf(sections: Sections, engine: string, root: string): SqitchConfig {
  const settings = settingsOf(sections, engine);
  const { top_dir = ".", reworked_dir = top_dir, extension = "sql" } = settings;
  return {
    root,
    extension,
    verifies: parseBoolean(sections.get("deploy")?.verify ?? "") ?? true,
    folderOf: (kind, isReworked) =>
      resolve(
        root,
        settings[`${isReworked ? "reworked_" : ""}${kind}_dir`] ?? join(isReworked ? reworked_dir : top_dir, kind),
      ),
    variablesOf: (kind) =>
      Object.assign({}, ...["core", "deploy", kind, `engine.${engine}`].map((it) => sections.get(`${it}.variables`))),
  };
}

/** Reads the syntax of Git's config files, less continuation lines. Indentation means nothing in it. */
export function parseGitConfig(text: string): Sections {
  const sections: Sections = new Map();
  let values: Record<string, string> = {};
  for (const line of text.split("\n")) {
    const [, section, subsection] = /^\s*\[([\w.-]+)(?:\s+"(.*?)")?\]/.exec(line) ?? [];
    const [, key, value] = /^\s*([\w-]+)\s*=\s*((?:"(?:\\.|[^"\\])*"|\\.|[^"#;\\])*)/.exec(line) ?? [];
    if (section) {
      const name = section.toLowerCase() + (subsection ? `.${subsection}` : "");
      values = sections.get(name) ?? {};
      sections.set(name, values);
    } else if (key) values[key.toLowerCase()] = (value ?? "").trimEnd().replace(/\\(["\\])|"/g, "$1");
  }
  return sections;
}
