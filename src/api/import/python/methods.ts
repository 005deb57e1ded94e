import { notLiteral } from "./syntax.js";
import type { Call, Value } from "./values.js";

/** Calls one of the few methods that are followed: `list.append`, `list.extend` and `str.format`. */
export function callMethod(owner: Value, method: string, call: Call): Value {
  const [argument = null] = call.positional;
  if (typeof owner === "string" && method === "format") return format(owner, call);
  if (Array.isArray(owner) && method === "append") owner.push(argument);
  else if (Array.isArray(owner) && method === "extend" && Array.isArray(argument)) owner.push(...argument);
  else throw notLiteral(call.node);
  return null;
}

/** For `{}`, `{0}` and `{name}`, with no conversion and no format specification. */
function format(template: string, { node, positional, keywords }: Call): string {
  let next = 0;
  return template.replace(/\{\{|\}\}|\{(\w*)\}|[{}]/g, (field, name: string | undefined) => {
    if (field === "{{" || field === "}}") return field.slice(1);
    const value = name === "" ? positional[next++] : (keywords.get(name ?? "") ?? positional[Number(name)]);
    if (typeof value === "string" || typeof value === "bigint") return String(value);
    throw notLiteral(node);
  });
}
