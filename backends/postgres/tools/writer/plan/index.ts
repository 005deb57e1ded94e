import type { Change } from "../../../../../src/engine/schema-writer.js";
import { MigrateError } from "../../../../../src/errors.js";
import type { Model } from "../model.js";
import { decideFates } from "./fates.js";
import { inOrder } from "./graph.js";
import { orderSteps } from "./order.js";
import { type Plan, stepsFor } from "./plan.js";
import { privileges } from "./privileges.js";
import { withRenames } from "./renames.js";
import { stagesOf } from "./stages.js";
import { statementsOf } from "./statements.js";

export function change(from: Model, to: Model, { online }: { online: boolean }): Change {
  if (from.home.plain !== to.home.plain) {
    const paths = `One search path begins with ${from.home.sql}, and the other with ${to.home.sql}.`;
    throw new MigrateError(
      "CANNOT_GENERATE",
      `The two schemas cannot be compared. ${paths} Choose one schema with the setting "schema".`,
    );
  }
  const renames = withRenames(from, to);
  const fates = decideFates(renames.model, to);
  const taken = new Set([...from.parts.values()].flatMap(({ claims }) => claims ?? []));
  const plan: Plan = { ...fates, online, taken, steps: stepsFor(fates), losses: [], silentChanges: [], cautions: [] };
  orderSteps(plan);
  const steps = Object.values(plan.steps).flatMap((byId) => [...byId.values()]);
  for (const step of steps) if (!step.host) step.statements = statementsOf(plan, step);
  const stages = stagesOf(renames.statements, inOrder(steps), privileges(plan));
  return {
    stages,
    losses: [...new Set(plan.losses)],
    silentChanges: plan.silentChanges,
    cautions: [...new Set(plan.cautions)],
  };
}
