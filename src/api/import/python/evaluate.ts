import { callMethod } from "./methods.js";
import { stringValue } from "./strings.js";
import { NeedsPython, type Node, notLiteral, partsOf, splitAt } from "./syntax.js";
import type { Call, Scope, Value } from "./values.js";

export function evaluate(node: Node, scope: Scope): Value {
  const parts = partsOf(node);
  const [first = node, second = node, third = node] = parts;
  switch (node.type) {
    case "String":
    case "FormatString":
      return stringValue(node, (field) => fieldText(field, scope));
    case "ContinuedString":
      return parts.map((part) => evaluate(part, scope)).join("");
    case "None":
      return null;
    case "Boolean":
      return node.text === "True";
    case "Number":
      if (/^\d+$/.test(node.text)) return BigInt(node.text);
      break;
    case "ParenthesizedExpression":
      if (parts.length === 1) return evaluate(first, scope);
      break;
    case "ArrayExpression":
    case "TupleExpression":
      return parts.map((part) => evaluate(part, scope));
    case "SetExpression":
      return [...new Set(parts.map((part) => textOf(part, scope)))];
    case "DictionaryExpression":
      // yoyo's own template writes `__depends__ = {}` for none.
      if (parts.length === 0) return [];
      break;
    case "BinaryExpression":
      if (second.text === "+") return add(evaluate(first, scope), evaluate(third, scope), node);
      break;
    case "CallExpression": {
      const callee = scope.get(first.text);
      if (typeof callee === "function") return callee(callOf(node, scope));
      const [owner, dot, method] = first.children;
      if (!owner || dot?.type !== "." || !method || (owner.type === "VariableName" && !scope.has(owner.text))) break;
      return callMethod(evaluate(owner, scope), method.text, callOf(node, scope));
    }
    case "VariableName":
    case "MemberExpression": {
      const value = scope.get(node.text);
      if (value !== undefined) return value;
    }
  }
  throw notLiteral(node);
}

export function textOf(node: Node, scope: Scope): string {
  const value = evaluate(node, scope);
  if (typeof value === "string") return value;
  throw new NeedsPython(node, "a string is expected here");
}

/** Returns the arguments of a call expression. */
export function callOf(node: Node, scope: Scope): Call {
  const call: Call = { node, positional: [], keywords: new Map() };
  for (const argument of splitAt(",", node.children.at(-1)?.children.slice(1, -1) ?? [])) {
    const [first = node, equals, value] = argument;
    if (!equals) call.positional.push(evaluate(first, scope));
    else if (equals.text === "=" && value && argument.length === 3)
      call.keywords.set(first.text, evaluate(value, scope));
    else throw notLiteral(node);
  }
  return call;
}

/** Runs `a = b = value`, `a: type = value` or `a += value`. */
export function assign(statement: Node, scope: Scope): void {
  const nodes = statement.children.filter(({ type }) => type !== "TypeDef");
  const sides = splitAt(statement.type === "UpdateStatement" ? "UpdateOp" : "AssignOp", nodes);
  // An annotation alone binds nothing.
  if (sides.length < 2) return;
  const right = sides.pop() ?? [];
  const items = right.filter(({ type }) => type !== ",").map((item) => evaluate(item, scope));
  const value = right.length === 1 ? (items[0] ?? null) : items;
  for (const [target = statement, ...others] of sides) {
    if (target.type !== "VariableName" || others.length > 0) throw notLiteral(statement);
    if (statement.type === "AssignStatement") scope.set(target.text, value);
    else if (nodes[1]?.text !== "+=") throw notLiteral(statement);
    else {
      const former = evaluate(target, scope);
      // A list grows in place, under each of its names.
      if (Array.isArray(former) && Array.isArray(value)) former.push(...value);
      else scope.set(target.text, add(former, value, statement));
    }
  }
}

function add(left: Value, right: Value, node: Node): Value {
  if (typeof left === "string" && typeof right === "string") return left + right;
  if (Array.isArray(left) && Array.isArray(right)) return [...left, ...right];
  throw notLiteral(node);
}

function fieldText(field: Node, scope: Scope): string {
  const [expression, ...others] = field.children.slice(1, -1).filter(({ text }) => text !== "!s");
  const value = expression && others.length === 0 ? evaluate(expression, scope) : undefined;
  if (typeof value === "string" || typeof value === "bigint") return String(value);
  throw notLiteral(field);
}
