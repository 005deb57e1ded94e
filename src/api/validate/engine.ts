import type { Context } from "../../config/context.js";
import { toolkitFor } from "../../config/engines.js";
import type { Toolkit } from "../../engine/toolkit.js";
import type { Migration } from "../../migration.js";
import { optionalTarget, toolkitOf } from "../../schema/scratch/setup.js";
import { checkStatements } from "./rules.js";

const ENGINES = ["postgresql", "sqlite", "mysql"];
const SAMPLE = 1000;

/** The engine that is named, or that of the database. Failing both, the one that finds the least fault with the SQL. */
export async function chooseToolkit(
  { settings, emit }: Context,
  named: string | undefined,
  migrations: readonly Migration[],
): Promise<Toolkit> {
  if (named !== undefined) return toolkitFor(named.toLowerCase());
  const target = optionalTarget(settings);
  if (target) return toolkitOf(target);
  const scheme = settings.scheme();
  if (scheme) return toolkitFor(scheme);
  const candidates = [];
  for (const engine of ENGINES) {
    // The driver of SQLite is optional.
    const toolkit = await toolkitFor(engine).catch(() => undefined);
    if (!toolkit) continue;
    const { findings } = await checkStatements(
      migrations.slice(0, SAMPLE),
      { ...toolkit, hazards: undefined },
      settings.root,
    );
    candidates.push({
      toolkit,
      faults: findings.filter(({ rule }) => /^(syntax|reserved-word|unreadable)$/.test(rule)).length,
    });
  }
  const toolkit = candidates.sort((a, b) => a.faults - b.faults)[0]?.toolkit ?? (await toolkitFor("postgresql"));
  emit({
    type: "warning",
    message: `No database is given, so the SQL is taken to be ${toolkit.name}'s. If it is not, pass --engine.`,
  });
  return toolkit;
}
