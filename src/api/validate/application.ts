import type { Toolkit } from "../../engine/toolkit.js";
import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import type { binderOf } from "../../run/binder.js";
import { cannotRunPython } from "../../run/script.js";
import type { Project } from "../../sources/project.js";
import { aboutFile, type Finding } from "./finding.js";
import { checkStatements } from "./rules.js";

/** Checks the application's hooks. `create` is what a replay can run: all of those hooks, or none. */
export async function checkApplication(
  { catalog, settings }: Project,
  toolkit: Toolkit,
  bound: ReturnType<typeof binderOf>,
): Promise<{ findings: Finding[]; create: Migration[] }> {
  const { drop, create } = catalog.application;
  const findings: Finding[] = [];
  const readable: Migration[] = [];
  for (const hook of [...drop, ...create]) {
    try {
      const { body } = await hook.load();
      if (body.type === "python" && !(body.python && toolkit.dialect.hasRelays))
        throw cannotRunPython(hook, "apply", toolkit.dialect, body.alternative);
      readable.push(hook);
    } catch (error) {
      if (!(error instanceof MigrateError)) throw error;
      // A run can skip a hook that is yet to be ported.
      const severity = error.code === "PYTHON_MIGRATION" ? "warning" : "error";
      // The message is worded for a run, whose flags `validate` does not take.
      const message = error.message
        .replace(" Nothing was changed.", "")
        .replace(/ or pass (--\S+)\.$/, " or pass $1 to install, upgrade and apply.");
      findings.push(aboutFile(hook, { severity, rule: "unreadable", message }));
    }
  }
  const checked = await checkStatements(readable, { ...toolkit, hazards: undefined }, settings.root, bound);
  // Dropping things, and having no rollback, is what these hooks are for.
  findings.push(...checked.findings.filter(({ severity }) => severity === "error"));
  return { findings, create: create.every((hook) => readable.includes(hook)) ? create : [] };
}
