import type { Dialect } from "../engine/backend.js";
import type { Project } from "../sources/project.js";
import { sharesSessionWithNext } from "../sources/project.js";
import { outline } from "../text/sql/tokens.js";
import type { Script } from "./script.js";
import { leavesOf, statementsOf } from "./task.js";

const SETS_PATH =
  /\bSET\s+(SESSION\s+|LOCAL\s+)?(?:search_path\s*(?:=|TO\b)|SCHEMA\s+(?='))\s*([^;`\n]*)|\bset_config\s*\(\s*'search_path'\s*,\s*('[^']*')?\s*(,\s*true)?|\bRESET\s+(?:search_path|ALL)\b/gi;
/** In CREATE FUNCTION and ALTER ROLE, the same words leave the session alone. */
const MAY_SET_PATH = /^(SET|RESET|SELECT|DO)\b/i;
/** Matches the outline of a statement that names an object without its schema. */
const UNQUALIFIED =
  /\b(TABLE|VIEW|TYPE|DOMAIN|SEQUENCE|FUNCTION|PROCEDURE|EXTENSION|INTO|^UPDATE|FROM|JOIN|REFERENCES|^CREATE (UNIQUE )?INDEX .*?ON) (IF (NOT )?EXISTS )?(ONLY )?(?!IF |ONLY )[^\s(]+( (?!\.)|$)/;
const MAX_TOKENS = 200;

/** What a statement, or a migration's code, has to do with the search path. */
type Use = { type: "sets"; isUsual: boolean; local: boolean } | { type: "relies" };

/**
 * Warns of each file that would get another search path under the project's former tool. Some tools run all migrations
 * in one session, so a search path that one sets holds for the later ones. Here each migration, or each version of a
 * module, starts afresh.
 */
export function warnOfSearchPath(project: Project, scripts: readonly Script[], dialect: Dialect): void {
  const { settings, conventions, emit } = project;
  if (!conventions.oneSession) return;
  const { tool, inOneTransaction } = conventions.oneSession;
  const usual = [settings.searchPath?.written ?? "public", "default", "$user,public"].map(bare);
  /** The file whose path would be in force under the other tool, and whether it is in force here too. */
  let setter: { name: string; holds: boolean } | undefined;
  for (const script of scripts) {
    const { name } = script.migration;
    let settled = false;
    for (const use of usesIn(script, usual, dialect)) {
      if (use.type === "sets") {
        if (!use.local || inOneTransaction) setter = use.isUsual ? undefined : { name, holds: true };
      } else if (setter && !setter.holds && !settled) {
        const problem = `${setter.name} sets the search path, and under ${tool} that path would still apply to ${name}.`;
        const effect =
          "Under slinky-migrate the later file starts with the default path, so its objects may be created in another schema.";
        emit({
          type: "warning",
          message: `${problem} ${effect} Set the search path in the later file too, or qualify the objects' names with a schema.`,
        });
      }
      settled = true;
    }
    if (setter && !sharesSessionWithNext(project, script.migration)) setter.holds = false;
  }
}

function* usesIn({ tasks, migration }: Script, usual: readonly string[], dialect: Dialect): Generator<Use> {
  function* settingsIn(text: string): Generator<Use> {
    for (const [whole, scope = "", value, configured, local] of text.matchAll(SETS_PATH)) {
      const isUsual = /^RESET/i.test(whole) || usual.includes(bare(value ?? configured ?? "?"));
      yield { type: "sets", isUsual, local: /LOCAL/i.test(scope) || local !== undefined };
    }
  }
  // The SQL that a function will send is not known, so its whole file stands for it.
  if (tasks.flatMap(leavesOf).some(({ type }) => type === "function")) {
    yield* settingsIn(migration.text() ?? "");
    yield { type: "relies" };
    return;
  }
  for (const { text } of statementsOf(tasks)) {
    if (MAY_SET_PATH.test(text)) yield* settingsIn(text);
    if (/^DO\b/i.test(text) || UNQUALIFIED.test(outline(text, dialect, MAX_TOKENS))) yield { type: "relies" };
  }
}

function bare(path: string): string {
  return path.replace(/["'\s)]/g, "").toLowerCase();
}
