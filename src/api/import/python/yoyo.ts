import type { StepOptions } from "../../../migration.js";
import { NeedsPython } from "./syntax.js";
import type { SqlStep } from "./translation.js";
import type { Call, Callable, Value } from "./values.js";

/**
 * Returns stand-ins for yoyo's functions, which gather a file's steps into `collected`. As in yoyo, it is calling
 * `step` that counts, whatever becomes of the result, and `group` takes its steps back out.
 */
export function yoyoFunctions(collected: Set<SqlStep>): Record<string, Callable> {
  function collect(step: SqlStep): SqlStep {
    collected.add(step);
    return step;
  }

  function step(call: Call): SqlStep {
    const [apply, rollback, ignored] = bind(call, ["apply", "rollback", "ignore_errors"]);
    if (apply === undefined) throw new NeedsPython(call.node, "this step has nothing to apply");
    return collect({ apply: sqlOf(apply, call), rollback: sqlOf(rollback, call), ...optionsOf(ignored, call) });
  }

  function group(call: Call): SqlStep {
    const positional = call.positional.length > 0 ? [call.positional.flat()] : [];
    const [members = [], ignored] = bind({ ...call, positional }, ["steps", "ignore_errors"]);
    const steps = [members].flat().map((member) => {
      if (isStep(member) && collected.delete(member)) return member;
      throw new NeedsPython(
        call.node,
        "this group holds something that is not a step, or a step that is already in a group",
      );
    });
    return collect({ steps, ...optionsOf(ignored, call) });
  }

  return { step, group, transaction: group };
}

/** A call's arguments, in the order of `parameters`. */
function bind({ node, positional, keywords }: Call, parameters: readonly string[]): (Value | undefined)[] {
  const free = parameters.slice(positional.length);
  if (positional.length > parameters.length || [...keywords.keys()].some((name) => !free.includes(name))) {
    throw new NeedsPython(node, `the arguments here can only be ${parameters.join(", ")}`);
  }
  return [...positional, ...free.map((name) => keywords.get(name))];
}

function isStep(value: Value): value is SqlStep {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function sqlOf(action: Value | undefined, { node }: Call): string[] {
  if (action === undefined || action === null || action === "") return [];
  if (typeof action === "string") return [action];
  throw new NeedsPython(node, "this step is not a string of SQL");
}

function optionsOf(ignored: Value | undefined, { node }: Call): StepOptions {
  if (ignored === undefined || ignored === null) return {};
  if (ignored === "apply" || ignored === "rollback" || ignored === "all") return { ignoreErrors: ignored };
  throw new NeedsPython(node, 'ignore_errors must be "apply", "rollback" or "all"');
}
