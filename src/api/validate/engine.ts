import type { Context } from "../../config/context.js";
import { builtInNames, DEFAULT_ENGINE } from "../../config/engines.js";
import type { Toolkit } from "../../engine/toolkit.js";
import { codeOf } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { toolkitFor, toolkitOf } from "../../run/engine.js";
import { optionalTarget } from "../../schema/scratch/setup.js";
import { checkStatements } from "./rules.js";

const SAMPLE = 1000;

/**
 * Loads the toolkit of the engine that is named, or else of the database's engine. Failing both, it picks the engine
 * that finds the least fault with the SQL.
 */
export async function chooseToolkit(
  { settings, emit }: Context,
  named: string | undefined,
  migrations: readonly Migration[],
): Promise<Toolkit> {
  if (named !== undefined) return toolkitFor(settings, named.toLowerCase());
  const target = optionalTarget(settings);
  if (target) return toolkitOf(settings, target);
  const scheme = settings.scheme();
  if (scheme) return toolkitFor(settings, scheme);
  const candidates = [];
  for (const engine of builtInNames()) {
    const toolkit = await toolkitFor(settings, engine).catch(unlessDriverIsMissing);
    if (!toolkit) continue;
    const checked = await checkStatements(
      migrations.slice(0, SAMPLE),
      { ...toolkit, hazards: undefined },
      settings.root,
    ).catch(unlessDriverIsMissing);
    if (!checked) continue;
    candidates.push({
      toolkit,
      faults: checked.findings.filter(({ rule }) => /^(syntax|reserved-word|unreadable)$/.test(rule)).length,
    });
  }
  const toolkit =
    candidates.sort((a, b) => a.faults - b.faults)[0]?.toolkit ?? (await toolkitFor(settings, DEFAULT_ENGINE.name));
  emit({
    type: "warning",
    message: `No database is given, so the SQL is assumed to be for ${toolkit.name}. For another engine, pass --engine NAME.`,
  });
  return toolkit;
}

/** An engine whose driver is not installed is no candidate. */
function unlessDriverIsMissing(error: unknown): undefined {
  if (codeOf(error) !== "MISSING_DRIVER") throw error;
}
